package io.arcstore.cli;

import picocli.CommandLine.Command;

@Command(name = "stat")
final class StatCommand {}
