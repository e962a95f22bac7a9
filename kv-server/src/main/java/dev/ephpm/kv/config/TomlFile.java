package dev.ephpm.kv.config;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.tomlj.Toml;
import org.tomlj.TomlArray;
import org.tomlj.TomlParseError;
import org.tomlj.TomlParseResult;
import org.tomlj.TomlPosition;

/** The one class that touches the TOML parser, so that a start without a file never loads it. */
final class TomlFile {
  private TomlFile() {}

  /** The file's keys, from top to bottom. */
  static List<Assignment> read(Path file) {
    String text = TextFile.read(file, "the configuration file");
    TomlParseResult toml;
    try {
      toml = Toml.parse(text);
    } catch (StackOverflowError e) {
      throw new ConfigException(file + ": not valid TOML: values are nested too deeply");
    }
    if (toml.hasErrors()) {
      throw syntaxError(file, text, toml.errors().get(0));
    }
    List<List<String>> paths = new ArrayList<>(toml.keyPathSet());
    paths.sort(Comparator.comparingInt(path -> line(toml, path)));
    List<Assignment> assignments = new ArrayList<>();
    for (List<String> path : paths) {
      Object value = Objects.requireNonNull(toml.get(path));
      assignments.add(
          new Assignment(
              String.join(".", path),
              value instanceof TomlArray array ? array.toList() : value,
              file + ":" + line(toml, path)));
    }
    return assignments;
  }

  /** A JSON array of strings is TOML too, but for one escape. Returns null if it is neither. */
  static @Nullable List<Object> parseJsonArray(String json) {
    String array = json.replaceAll("(\\\\\\\\)|\\\\(/)", "$1$2");
    TomlParseResult toml = Toml.parse("array = " + array);
    return !toml.hasErrors() && toml.size() == 1 && toml.get("array") instanceof TomlArray parsed
        ? parsed.toList()
        : null;
  }

  private static int line(TomlParseResult toml, List<String> path) {
    TomlPosition position = toml.inputPositionOf(path);
    return position == null ? 1 : position.line();
  }

  /** Names the characters that come with pasting, which are hard to see in an editor. */
  private static ConfigException syntaxError(Path file, String text, TomlParseError error) {
    TomlPosition at = error.position();
    String line = text.lines().skip(at.line() - 1L).findFirst().orElse("");
    String reason =
        switch (line.codePoints().skip(at.column() - 1L).findFirst().orElse(0)) {
          case 0xa0, 0x202f, 0x200b -> "a no-break or zero-width space; type a plain one";
          case '“', '”', '„', '‘', '’' -> "a curly quote; type a straight one";
          case '`' -> "a backtick, as around a Markdown code block; remove it";
          default -> withoutQuotation(String.valueOf(error.getMessage()));
        };
    return new ConfigException(
        file + ":" + at.line() + ":" + at.column() + ": not valid TOML: " + reason);
  }

  /** The parser quotes the text that it stumbled on, which may be a password without its quotes. */
  private static String withoutQuotation(String reason) {
    if (reason.startsWith("Invalid escape")) {
      return "invalid escape; write a backslash twice, or use single quotes";
    }
    if (!reason.startsWith("Unexpected ")) {
      return reason;
    }
    int expected = reason.lastIndexOf(", expected ");
    String advice = "; text such as \"256MB\" goes in quotes";
    return (expected < 0 ? "unexpected text" : reason.substring(expected + 2)) + advice;
  }
}
