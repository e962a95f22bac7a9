package dev.ephpm.kv.command.server;

import dev.ephpm.resp.Reply;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * A command's syntax as the tree that {@code COMMAND DOCS} gives, from which redis-cli makes its
 * hints and help.
 *
 * <p>In a syntax, capitals are literal, brackets are optional, and {@code ...} repeats what its
 * brackets hold. A bar between spaces divides whole sequences, and one within a word only that
 * word.
 */
record Argument(String name, Type type, boolean optional, boolean multiple, List<Argument> parts) {
  enum Type {
    STRING,
    PURE_TOKEN,
    ONEOF,
    BLOCK
  }

  static List<Argument> parse(String syntax) {
    String spaced = (syntax + "]").replace("[", " [ ").replace("]", " ] ");
    Argument all = group(Stream.of(spaced.split(" ")).filter(w -> !w.isEmpty()).iterator());
    return all.type == Type.BLOCK && !all.optional && !all.multiple ? all.parts : List.of(all);
  }

  static void write(List<Argument> arguments, Reply reply) {
    reply.array(arguments.size());
    arguments.forEach(argument -> argument.writeTo(reply));
  }

  /** Reads up to the closing bracket. */
  private static Argument group(Iterator<String> words) {
    List<Argument> choices = new ArrayList<>();
    List<Argument> sequence = new ArrayList<>();
    boolean repeats = false;
    for (String word = words.next(); !word.equals("]"); word = words.next()) {
      switch (word) {
        case "[" -> append(sequence, group(words));
        case "|" -> {
          choices.add(joined(Type.BLOCK, sequence));
          sequence.clear();
        }
        case "..." -> {
          if (choices.isEmpty()
              && sequence.size() == 2
              && sequence.get(0).type == Type.PURE_TOKEN) {
            // In WEIGHTS weight ... only the value repeats.
            sequence.add(sequence.remove(1).repeated());
          } else {
            repeats = true;
          }
        }
        default -> sequence.add(word(word));
      }
    }
    choices.add(joined(Type.BLOCK, sequence));
    Argument group = joined(Type.ONEOF, choices);
    return repeats ? group.repeated() : group;
  }

  /** Adds what was in brackets. In {@code key [key ...]} the two are one repeated argument. */
  private static void append(List<Argument> sequence, Argument bracketed) {
    List<Argument> once =
        bracketed.type == Type.BLOCK ? bracketed.parts : List.of(word(bracketed.name));
    List<Argument> before =
        sequence.subList(Math.max(0, sequence.size() - once.size()), sequence.size());
    if (bracketed.multiple && before.equals(once)) {
      before.clear();
      sequence.add(bracketed);
    } else {
      sequence.add(
          new Argument(bracketed.name, bracketed.type, true, bracketed.multiple, bracketed.parts));
    }
  }

  private static Argument word(String word) {
    if (word.contains("|")) {
      return joined(
          Type.ONEOF, Stream.of(word.split("\\|")).map(w -> leaf(w, Type.PURE_TOKEN)).toList());
    }
    return leaf(word, word.equals(word.toUpperCase(Locale.ROOT)) ? Type.PURE_TOKEN : Type.STRING);
  }

  private static Argument leaf(String name, Type type) {
    return new Argument(name, type, false, false, List.of());
  }

  private static Argument joined(Type type, List<Argument> parts) {
    if (parts.size() == 1) {
      return parts.get(0);
    }
    String name = parts.stream().map(Argument::name).collect(Collectors.joining("_"));
    return new Argument(name, type, false, false, List.copyOf(parts));
  }

  private Argument repeated() {
    return new Argument(name, type, optional, true, parts);
  }

  private void writeTo(Reply reply) {
    List<String> flags = new ArrayList<>();
    if (optional) {
      flags.add("optional");
    }
    if (multiple) {
      flags.add("multiple");
    }
    reply.map(2 + (type == Type.STRING ? 0 : 1) + (flags.isEmpty() ? 0 : 1));
    String typeName = type.name().toLowerCase(Locale.ROOT).replace('_', '-');
    List.of("name", name.toLowerCase(Locale.ROOT), "type", typeName).forEach(reply::bulk);
    if (type == Type.PURE_TOKEN) {
      List.of("token", name).forEach(reply::bulk);
    }
    if (!flags.isEmpty()) {
      reply.bulk("flags");
      reply.set(flags.size());
      flags.forEach(reply::simple);
    }
    if (type == Type.ONEOF || type == Type.BLOCK) {
      reply.bulk("arguments");
      write(parts, reply);
    }
  }
}
