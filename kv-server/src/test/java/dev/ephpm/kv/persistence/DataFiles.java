package dev.ephpm.kv.persistence;

import dev.ephpm.kv.testing.TestDaemon;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.List;
import java.util.stream.Stream;

/** What the tests do to a data directory. */
final class DataFiles {
  private DataFiles() {}

  static TestDaemon daemonOn(Path directory, InstantSource clock, String... settings) {
    Stream<String> on = Stream.of("kv.persistence.enabled=true", "kv.persistence.dir=" + directory);
    return TestDaemon.start(clock, Stream.concat(on, Stream.of(settings)).toArray(String[]::new));
  }

  static List<String> names(Path directory) throws IOException {
    try (Stream<Path> files = Files.list(directory)) {
      return files.map(file -> file.getFileName().toString()).sorted().toList();
    }
  }

  /** Of a running daemon's directory, this gives what killing the process would leave. */
  static Path copy(Path from, Path to) throws IOException {
    Files.createDirectories(to);
    for (String name : names(from)) {
      if (!name.equals("lock")) {
        Files.copy(from.resolve(name), to.resolve(name));
      }
    }
    return to;
  }

  static void cut(Path file, long length) throws IOException {
    try (RandomAccessFile open = new RandomAccessFile(file.toFile(), "rw")) {
      open.setLength(length);
    }
  }

  static void flip(Path file, long offset) throws IOException {
    try (RandomAccessFile open = new RandomAccessFile(file.toFile(), "rw")) {
      open.seek(offset);
      int old = open.read();
      open.seek(offset);
      open.write(old ^ (1 << (offset % 8)));
    }
  }
}
