package dev.ephpm.kv.compat;

import static java.util.stream.Collectors.groupingBy;
import static java.util.stream.Collectors.joining;
import static java.util.stream.Collectors.toList;

import dev.ephpm.kv.command.Command;
import dev.ephpm.kv.command.CommandTable;
import dev.ephpm.kv.command.server.Introspection;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;

/** Writes the command table as Markdown. */
final class CommandReference {
  private CommandReference() {}

  static String of(CommandTable table) {
    Map<String, List<Command>> groups =
        table.all().stream()
            .filter(CommandReference::isListed)
            .sorted(Comparator.comparing(Command::name))
            .collect(groupingBy(Command::group, TreeMap::new, toList()));
    StringBuilder page = new StringBuilder("Groups: ");
    page.append(groups.keySet().stream().map(g -> "[" + g + "](#" + g + ")").collect(joining(", ")))
        .append(".\n");
    groups.forEach(
        (group, commands) -> {
          page.append("\n## ").append(group).append("\n\n");
          page.append("| Command | What it does | Flags |\n|---|---|---|\n");
          commands.forEach(command -> page.append(row(command)));
        });
    return page.toString();
  }

  /** A parent that does nothing by itself, and each parent's HELP, would only be noise. */
  private static boolean isListed(Command command) {
    return !command.name().endsWith("|help")
        && (command.subcommands().isEmpty() || command.arity() == -1);
  }

  private static String row(Command command) {
    String usage = (spoken(command.name()) + " " + command.syntax()).trim();
    String flags = String.join(", ", Introspection.flagNames(command));
    return "| `" + cell(usage) + "` | " + cell(command.summary()) + " | " + flags + " |\n";
  }

  private static String spoken(String name) {
    return name.replace('|', ' ').toUpperCase(Locale.ROOT);
  }

  private static String cell(String text) {
    return text.replace("|", "\\|");
  }
}
