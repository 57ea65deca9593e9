package io.arcstore.cli;

import picocli.CommandLine.Command;

@Command(name = "inspect")
final class InspectCommand {}
