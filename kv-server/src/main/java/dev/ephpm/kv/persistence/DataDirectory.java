package dev.ephpm.kv.persistence;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.ephpm.kv.config.StartupException;
import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.AccessDeniedException;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Locale;
import java.util.NavigableSet;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.slf4j.LoggerFactory;

/**
 * The directory of the files, held by one process at a time. A file gets its name only once its
 * header, or for a snapshot all of it, is on the disk. Files with other names are left alone.
 */
final class DataDirectory implements Closeable {
  private static final String JOURNAL = "journal";
  private static final String SNAPSHOT = "snapshot";
  private static final String DRAFT = ".tmp";
  private static final String FILE_MODE = "rw-------";
  private static final String DIRECTORY_MODE = "rwx------";
  private static final Pattern NAME = Pattern.compile("(journal|snapshot)-(\\d{10,18})(\\.tmp)?");

  private final Path path;
  private final OutputFile.Disk disk;
  private final FileChannel lock;

  private DataDirectory(Path path, OutputFile.Disk disk, FileChannel lock) {
    this.path = path;
    this.disk = disk;
    this.lock = lock;
  }

  /**
   * Creates the directory if need be, and takes its lock.
   *
   * @throws StartupException if another process has it
   */
  static DataDirectory lock(Path directory, OutputFile.Disk disk) throws IOException {
    Path path = directory.toAbsolutePath();
    if (!Files.isDirectory(path)) {
      Files.createDirectories(path, mode(DIRECTORY_MODE));
      sync(path.resolve(".."));
    }
    FileChannel lock =
        FileChannel.open(path.resolve("lock"), Set.of(CREATE, WRITE), mode(FILE_MODE));
    boolean held = false;
    try {
      held = lock.tryLock() != null;
    } catch (OverlappingFileLockException heldByThisProcess) {
      throw inUse(path);
    } finally {
      if (!held) {
        lock.close();
      }
    }
    if (!held) {
      throw inUse(path);
    }
    return new DataDirectory(path, disk, lock);
  }

  /** The cause of a failure in a few words. */
  static String reason(IOException e) {
    if (e instanceof AccessDeniedException denied) {
      return "permission denied for " + denied.getFile();
    }
    if (e instanceof FileAlreadyExistsException || e instanceof DirectoryNotEmptyException) {
      return e.getMessage() + " is in the way";
    }
    if (e instanceof NoSuchFileException missing) {
      return missing.getFile() + " does not exist";
    }
    if (e instanceof FileSystemException failure && failure.getReason() != null) {
      return failure.getReason();
    }
    return e.getMessage() != null ? e.getMessage() : e.getClass().getSimpleName();
  }

  /** Closes a file whose contents are either safe already or given up. */
  static void closeQuietly(Closeable file) {
    try {
      file.close();
    } catch (IOException e) {
      LoggerFactory.getLogger(DataDirectory.class).debug("A file did not close cleanly", e);
    }
  }

  Path path() {
    return path;
  }

  Path journal(long generation) {
    return file(JOURNAL, generation);
  }

  Path snapshot(long generation) {
    return file(SNAPSHOT, generation);
  }

  /** The generations of the journals that exist. */
  NavigableSet<Long> journals() throws IOException {
    return generations(JOURNAL);
  }

  NavigableSet<Long> snapshots() throws IOException {
    return generations(SNAPSHOT);
  }

  OutputFile open(Path file) throws IOException {
    return disk.open(file);
  }

  /** Starts a file under a draft's name, with its header. */
  OutputFile draft(Path file, FileHeader header) throws IOException {
    Files.deleteIfExists(draftOf(file));
    OutputFile out = disk.open(Files.createFile(draftOf(file), mode(FILE_MODE)));
    try {
      out.append(header.toBytes(), FileHeader.BYTES);
      return out;
    } catch (IOException e) {
      discard(file, out);
      throw e;
    }
  }

  /** Gives a draft its name, for good. */
  void publish(Path file, OutputFile draft) throws IOException {
    draft.sync();
    Files.move(draftOf(file), file, ATOMIC_MOVE);
    sync(path);
  }

  void discard(Path file, OutputFile draft) throws IOException {
    closeQuietly(draft);
    Files.deleteIfExists(draftOf(file));
  }

  OutputFile createJournal(FileHeader header) throws IOException {
    Path file = journal(header.generation());
    OutputFile out = draft(file, header);
    try {
      publish(file, out);
      return out;
    } catch (IOException e) {
      discard(file, out);
      Files.deleteIfExists(file);
      throw e;
    }
  }

  /** Deletes all drafts, and the files that this generation's snapshot has replaced. */
  void deleteBefore(long generation) throws IOException {
    for (Matcher name : names()) {
      if (name.group(3) != null || Long.parseLong(name.group(2)) < generation) {
        Files.deleteIfExists(path.resolve(name.group()));
      }
    }
  }

  /** Deletes a generation that was never finished, in the order that a crash can interrupt. */
  void delete(long generation) throws IOException {
    if (Files.deleteIfExists(snapshot(generation))) {
      sync(path);
    }
    if (Files.deleteIfExists(journal(generation))) {
      sync(path);
    }
  }

  /** Gives the journals and snapshots a second name in a new subdirectory, and returns that. */
  Path setAside() throws IOException {
    Path aside = Files.createTempDirectory(path, "damaged-", mode(DIRECTORY_MODE));
    for (Matcher name : names()) {
      Path file = path.resolve(name.group());
      try {
        Files.createLink(aside.resolve(name.group()), file);
      } catch (FileSystemException | UnsupportedOperationException noHardLinks) {
        Files.copy(file, aside.resolve(name.group()));
      }
    }
    sync(aside);
    return aside;
  }

  /** Copies the end of a file to one of its own, and returns that. */
  Path copyTail(Path file, long offset) throws IOException {
    Path copy = Files.createTempFile(path, file.getFileName() + "-", ".cut", mode(FILE_MODE));
    try (FileChannel from = FileChannel.open(file);
        FileChannel to = FileChannel.open(copy, WRITE)) {
      to.transferFrom(from.position(offset), 0, from.size() - offset);
    }
    return copy;
  }

  /** Takes away what access others have to the files, as they may after a restore. */
  void makePrivate() throws IOException {
    for (Matcher name : names()) {
      Path file = path.resolve(name.group());
      try {
        Files.setPosixFilePermissions(file, PosixFilePermissions.fromString(FILE_MODE));
      } catch (FileSystemException e) {
        LoggerFactory.getLogger(DataDirectory.class)
            .warn("Other users may be able to read {}: {}", file, reason(e));
      }
    }
  }

  long freeBytes() {
    return path.toFile().getUsableSpace();
  }

  @Override
  public void close() {
    closeQuietly(lock);
  }

  private Path file(String kind, long generation) {
    return path.resolve(String.format(Locale.ROOT, "%s-%010d", kind, generation));
  }

  private NavigableSet<Long> generations(String kind) throws IOException {
    NavigableSet<Long> generations = new TreeSet<>();
    for (Matcher name : names()) {
      if (name.group(1).equals(kind) && name.group(3) == null) {
        generations.add(Long.parseLong(name.group(2)));
      }
    }
    return generations;
  }

  private List<Matcher> names() throws IOException {
    try (Stream<Path> files = Files.list(path)) {
      return files
          .map(file -> NAME.matcher(file.getFileName().toString()))
          .filter(Matcher::matches)
          .toList();
    }
  }

  private static Path draftOf(Path file) {
    return file.resolveSibling(file.getFileName() + DRAFT);
  }

  private static void sync(Path directory) throws IOException {
    try (FileChannel entries = FileChannel.open(directory)) {
      entries.force(true);
    }
  }

  private static FileAttribute<?> mode(String permissions) {
    return PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString(permissions));
  }

  private static StartupException inUse(Path path) {
    return new StartupException(
        "the data directory "
            + path
            + " is in use by another ephpm-kv; each needs a kv.persistence.dir of its own");
  }
}
