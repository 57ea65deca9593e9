package io.arcstore.cli;

import io.arcstore.l2arc.internal.L2Inspector;
import io.arcstore.tier.internal.TierInspector;
import io.arcstore.tunables.internal.Sizes;
import io.arcstore.vdev.internal.Vdev;
import io.arcstore.vdev.internal.disk.DiskStorage;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** Describes a cache or tier device, and writes nothing to it. */
@Command(
    name = "inspect",
    description = "Prints the label, fill and log of a cache or tier device.",
    footer =
        "%nExits with 1 if it finds damage. A device in use changes meanwhile, and may seem damaged.")
final class InspectCommand implements Callable<Integer> {
  @Spec private CommandSpec spec = CommandSpec.create();

  @Parameters(paramLabel = "DEVICE", description = "The file or block device.")
  private Path device = Path.of("");

  @Option(names = "--verify", description = "Read every block and check its checksum.")
  private boolean verify;

  @Option(names = "--json", description = "Print the facts as one JSON object.")
  private boolean json;

  @Override
  public Integer call() throws IOException {
    Map<String, Object> facts = inspect();
    PrintWriter out = spec.commandLine().getOut();
    if (json) {
      Json.print(out, facts);
    } else {
      facts.forEach((name, value) -> out.printf("%-18s %s%n", name, shown(name, value)));
    }
    return facts.entrySet().stream().anyMatch(InspectCommand::isDamage) ? 1 : 0;
  }

  private static boolean isDamage(Map.Entry<String, Object> fact) {
    return fact.getValue().equals("damaged")
        || (fact.getKey().startsWith("bad_") && fact.getValue() instanceof Long count && count > 0);
  }

  private Map<String, Object> inspect() throws IOException {
    if (Files.isDirectory(device)) {
      throw new IllegalArgumentException(device + " is a directory, not a device");
    }
    try (Vdev vdev = DiskStorage.openDeviceReadOnly(device)) {
      Optional<Map<String, Object>> cache = L2Inspector.inspect(vdev, verify);
      return (cache.isPresent() ? cache : TierInspector.inspect(vdev, verify))
          .orElseThrow(() -> new IllegalArgumentException(device + " has no arcstore label"));
    }
  }

  private static Object shown(String name, Object value) {
    return name.matches(".*(bytes|size|capacity)") && value instanceof Long bytes && bytes >= 1024
        ? bytes + " (" + Sizes.format(bytes) + ")"
        : value;
  }
}
