package io.arcstore.tunables.internal;

import java.util.Locale;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * An assignment that is understood, and valid when taken alone.
 *
 * @param files the files that it is for, or null for the whole pool
 */
record ParsedAssignment(Tunable<?> tunable, @Nullable Glob files, Object value, Assignment source) {

  /** Checks an assignment. One that cannot act gives a warning instead. */
  static Optional<ParsedAssignment> of(Assignment assignment, Consumer<String> warnings) {
    String key = assignment.key();
    int bracket = key.endsWith("]") ? key.indexOf('[') : -1;
    String written = bracket < 0 ? key : key.substring(0, bracket).strip();
    String name = ZfsNames.fromSysctl(written.toLowerCase(Locale.ROOT).replace('-', '_'));
    Tunable<?> tunable = Registry.find(name).orElse(null);
    if (tunable == null) {
      warnings.accept(assignment.about(whyIgnored(name, assignment)));
      return Optional.empty();
    }
    if (bracket >= 0 && !tunable.isPerFile()) {
      throw assignment.refusal(name + " is for the whole pool, and takes no file pattern");
    }
    Glob files;
    try {
      files = bracket < 0 ? null : new Glob(key.substring(bracket + 1, key.length() - 1));
    } catch (IllegalArgumentException e) {
      throw assignment.refusal(String.valueOf(e.getMessage()));
    }
    try {
      return Optional.of(
          new ParsedAssignment(tunable, files, tunable.parse(assignment), assignment));
    } catch (IllegalArgumentException e) {
      String reason = Assignment.printable(String.valueOf(e.getMessage()));
      throw assignment.refusal(reason + "; allowed: " + allowed(tunable));
    }
  }

  /** Returns the canonical key, with its pattern. */
  String key() {
    return files == null ? tunable.name() : tunable.name() + "[" + files + "]";
  }

  private static String allowed(Tunable<?> tunable) {
    String unit = tunable.unit();
    return tunable.range() + (unit.isEmpty() ? "" : " (" + unit + ")");
  }

  private static String whyIgnored(String name, Assignment assignment) {
    Optional<String> reason = ZfsNames.whyInert(name);
    if (reason.isPresent()) {
      return "has no effect here: " + reason.get();
    }
    Optional<String> meant = Registry.nearest(name);
    if (meant.isEmpty() && ZfsNames.isOfAnotherPart(name)) {
      return "has no effect here: arcstore has only ZFS's caches";
    }
    String hint =
        meant.map(near -> "did you mean " + near + "?").orElse("`arcstore tunables` lists them");
    if (assignment.sharedSource()) {
      return "has no effect here: arcstore has no such setting; " + hint;
    }
    throw assignment.refusal("there is no such setting; " + hint);
  }
}
