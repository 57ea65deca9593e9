package io.arcstore.stress.report;

import java.util.ArrayList;
import java.util.List;

/** A table of text, whose first column names its rows. */
final class Table {
  private final List<List<String>> rows = new ArrayList<>();

  Table(String... headings) {
    row(headings);
  }

  Table row(String... cells) {
    rows.add(List.of(cells));
    return this;
  }

  String text() {
    int[] widths = new int[rows.get(0).size()];
    for (List<String> row : rows) {
      for (int i = 0; i < widths.length; i++) {
        widths[i] = Math.max(widths[i], row.get(i).length());
      }
    }
    StringBuilder text = new StringBuilder();
    for (List<String> row : rows) {
      for (int i = 0; i < widths.length; i++) {
        String padding = " ".repeat(widths[i] - row.get(i).length());
        text.append(i == 0 ? row.get(i) + padding : "  " + padding + row.get(i));
      }
      text.append('\n');
    }
    return text.toString();
  }

  String html() {
    StringBuilder html = new StringBuilder("<div class=\"scroll\"><table>");
    for (int i = 0; i < rows.size(); i++) {
      html.append("<tr>");
      for (String cell : rows.get(i)) {
        html.append(Html.element(i == 0 ? "th" : "td", cell));
      }
      html.append("</tr>\n");
    }
    return html.append("</table></div>\n").toString();
  }
}
