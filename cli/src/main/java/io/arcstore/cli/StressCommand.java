package io.arcstore.cli;

import picocli.CommandLine.Command;

@Command(name = "stress")
final class StressCommand {}
