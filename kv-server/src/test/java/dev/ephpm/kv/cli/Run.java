package dev.ephpm.kv.cli;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ephpm.kv.cli.terminal.Terminal;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.util.Arrays;
import java.util.Map;

/** The outcome of one command line, run in this JVM. {@code out} has a byte to a character. */
public record Run(int exitCode, String out, String err) {
  public static Run of(Object... args) {
    return with(Map.of(), new byte[0], args);
  }

  public static Run with(Map<String, String> environment, byte[] input, Object... args) {
    var out = new ByteArrayOutputStream();
    var err = new ByteArrayOutputStream();
    var terminal =
        new Terminal(
            new ByteArrayInputStream(input),
            new PrintStream(out, false, UTF_8),
            new PrintStream(err, true, UTF_8),
            environment,
            false);
    int exitCode =
        Main.run(terminal, Arrays.stream(args).map(String::valueOf).toArray(String[]::new));
    return new Run(exitCode, out.toString(ISO_8859_1), err.toString(UTF_8));
  }

  /** A success that printed these lines and nothing else. */
  public static Run printing(String... lines) {
    return new Run(0, String.join("\n", lines) + "\n", "");
  }
}
