package dev.ephpm.kv.persistence;

import java.nio.file.Path;

/**
 * A place where the files are not what was written.
 *
 * @param skippedBytes how much of the file cannot be read from there on
 */
public record Damage(Path file, long offset, long skippedBytes, String problem) {
  public String describe() {
    return file + " is damaged at offset " + offset + ": " + problem;
  }
}
