package dev.ephpm.kv.cli.terminal;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedOutputStream;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.InputStream;
import java.io.PrintStream;
import java.util.Map;

/**
 * A subcommand's view of the process, which a test can replace.
 *
 * @param out results; buffered, and flushed when the subcommand ends
 * @param err progress, warnings and errors
 * @param interactive whether a person is watching
 */
public record Terminal(
    InputStream in,
    PrintStream out,
    PrintStream err,
    Map<String, String> environment,
    boolean interactive) {

  public static Terminal system() {
    return new Terminal(
        System.in,
        new PrintStream(
            new BufferedOutputStream(new FileOutputStream(FileDescriptor.out)), false, UTF_8),
        new PrintStream(new FileOutputStream(FileDescriptor.err), true, UTF_8),
        System.getenv(),
        // The launcher knows; System.console() changes its meaning between Java versions.
        Boolean.getBoolean("ephpm.kv.interactive"));
  }

  /** Writes one line to standard error, in the program's name. */
  public void complain(String message) {
    err.println("ephpm-kv: " + Printable.of(message));
  }
}
