package dev.ephpm.kv.cluster.membership;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardOpenOption.READ;

import dev.ephpm.kv.cluster.link.Member;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/** This node's id, which lasts, and its incarnation, which does not. */
final class Identity {
  static final String FILE_NAME = "node-id";

  private Identity() {}

  /** Returns the configured id, else the one kept in the directory, else a new one. */
  static String nodeId(@Nullable String configured, @Nullable Path directory) throws IOException {
    if (configured != null) {
      return configured;
    }
    if (directory == null) {
      return randomId();
    }
    Path file = directory.resolve(FILE_NAME);
    try {
      if (!Files.exists(file)) {
        store(randomId(), directory, file);
      }
      return Member.checkId(Files.readString(file, ISO_8859_1).strip());
    } catch (IllegalArgumentException e) {
      throw new IOException(
          file + " is damaged (" + e.getMessage() + "); restore it, or delete it for a new id", e);
    } catch (IOException e) {
      throw new IOException("cannot keep the node id in " + file + ": " + e, e);
    }
  }

  /** Returns the time of the start, with random low bits to part two starts in a millisecond. */
  static long newIncarnation(long nowMillis) {
    return (nowMillis << 16) | new SecureRandom().nextInt(1 << 16);
  }

  private static String randomId() {
    return HexFormat.of().toHexDigits(new SecureRandom().nextLong());
  }

  private static void store(String id, Path directory, Path file) throws IOException {
    Files.createDirectories(directory);
    Path draft = Files.writeString(directory.resolve(FILE_NAME + ".tmp"), id + "\n", ISO_8859_1);
    force(draft);
    Files.move(draft, file, ATOMIC_MOVE);
    force(directory);
  }

  private static void force(Path path) throws IOException {
    try (FileChannel channel = FileChannel.open(path, READ)) {
      channel.force(true);
    }
  }
}
