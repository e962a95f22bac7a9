package dev.ephpm.kv.metrics.report;

import java.util.ArrayList;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** The data of the status page. Values are numbers, booleans, text, and lists and maps of them. */
public final class Status {
  private final Map<String, Object> fields = new LinkedHashMap<>();
  private final List<String> warnings = new ArrayList<>();

  private Status() {
    fields.put("warnings", warnings);
  }

  public static String json(List<Report> reports) {
    Status status = new Status();
    reports.forEach(report -> report.describe(status));
    StringBuilder json = new StringBuilder();
    write(status.fields, json);
    return json.toString();
  }

  void put(String name, Object value) {
    fields.put(name, value);
  }

  /** Tells the operator of something that needs attention. */
  void warnIf(boolean condition, String warning) {
    if (condition) {
      warnings.add(warning);
    }
  }

  private static void write(Object value, StringBuilder json) {
    String comma = "";
    if (value instanceof Map<?, ?> map) {
      json.append('{');
      for (Map.Entry<?, ?> field : map.entrySet()) {
        quote(field.getKey().toString(), json.append(comma));
        write(field.getValue(), json.append(':'));
        comma = ",";
      }
      json.append('}');
    } else if (value instanceof List<?> list) {
      json.append('[');
      for (Object item : list) {
        write(item, json.append(comma));
        comma = ",";
      }
      json.append(']');
    } else if (value instanceof Double number) {
      json.append(Double.isFinite(number) ? Float.toString(number.floatValue()) : "null");
    } else if (value instanceof Number || value instanceof Boolean) {
      json.append(value);
    } else {
      quote(value.toString(), json);
    }
  }

  private static void quote(String text, StringBuilder json) {
    json.append('"');
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      if (c < ' ' || c == '"' || c == '\\') {
        json.append("\\u").append(HexFormat.of().toHexDigits(c));
      } else {
        json.append(c);
      }
    }
    json.append('"');
  }
}
