package dev.ephpm.kv.cli.terminal;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedOutputStream;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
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
        new PrintStream(new BufferedOutputStream(new StandardOutput()), false, UTF_8),
        new PrintStream(new FileOutputStream(FileDescriptor.err), true, UTF_8),
        System.getenv(),
        // The launcher knows; System.console() changes its meaning between Java versions.
        Boolean.getBoolean("ephpm.kv.interactive"));
  }

  /** Writes one line to standard error, in the program's name. */
  public void complain(String message) {
    err.println("ephpm-kv: " + Printable.of(message));
  }

  /** Ends the program in silence when its reader has left, as {@code head} does. */
  private static final class StandardOutput extends FileOutputStream {
    private static final int KILLED_BY_SIGPIPE = 141;

    StandardOutput() {
      super(FileDescriptor.out);
    }

    @Override
    public void write(byte[] bytes, int offset, int length) throws IOException {
      try {
        super.write(bytes, offset, length);
      } catch (IOException e) {
        if ("Broken pipe".equals(e.getMessage())) {
          Runtime.getRuntime().exit(KILLED_BY_SIGPIPE);
        }
        throw e;
      }
    }
  }
}
