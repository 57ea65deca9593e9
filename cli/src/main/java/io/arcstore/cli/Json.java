package io.arcstore.cli;

import com.google.gson.FieldNamingPolicy;
import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonNull;
import com.google.gson.JsonPrimitive;
import com.google.gson.JsonSerializer;
import java.io.PrintWriter;
import java.nio.file.Path;

/**
 * Writes the one document of {@code --json}. A map keeps its keys and their order; a record's
 * {@code hitRatio} becomes {@code hit_ratio}; a path is a string; NaN and the infinities are null.
 */
final class Json {
  private static final JsonSerializer<Path> PATH =
      (path, type, context) -> new JsonPrimitive(path.toString());
  private static final JsonSerializer<Double> FINITE =
      (value, type, context) ->
          Double.isFinite(value) ? new JsonPrimitive(value) : JsonNull.INSTANCE;
  private static final Gson GSON =
      new GsonBuilder()
          .setFieldNamingPolicy(FieldNamingPolicy.LOWER_CASE_WITH_UNDERSCORES)
          .registerTypeHierarchyAdapter(Path.class, PATH)
          .registerTypeAdapter(Double.class, FINITE)
          .registerTypeAdapter(double.class, FINITE)
          .serializeNulls()
          .disableHtmlEscaping()
          .setPrettyPrinting()
          .create();

  private Json() {}

  static void print(PrintWriter out, Object document) {
    out.println(GSON.toJson(document));
    out.flush();
  }
}
