package dev.ephpm.kv.cli;

import dev.ephpm.kv.cli.terminal.Failure;
import picocli.CommandLine.Command;

/**
 * The help of {@code ephpm-kv prepare}. The launcher, which knows the JVM's flags, does the work.
 */
@Command(
    name = "prepare",
    description = "Saves an archive of classes that speeds up every later start.",
    footer = "%nRun it as the owner of the release. serve does the same where it can write there.")
final class PrepareCommand implements Runnable {
  @Override
  public void run() {
    throw new Failure(Failure.FAILED, "run prepare through bin/ephpm-kv");
  }
}
