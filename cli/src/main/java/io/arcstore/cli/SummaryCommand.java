package io.arcstore.cli;

import picocli.CommandLine.Command;

@Command(name = "summary")
final class SummaryCommand {}
