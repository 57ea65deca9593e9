package io.arcstore.cli;

import picocli.CommandLine.Command;

@Command(name = "tier")
final class TierCommand {}
