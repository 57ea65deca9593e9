package io.arcstore.cli;

import picocli.CommandLine.Command;

@Command(name = "replay")
final class ReplayCommand {}
