package io.arcstore.cli;

import picocli.CommandLine.Command;

@Command(name = "tunables")
final class TunablesCommand {}
