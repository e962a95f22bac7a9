package dev.ephpm.kv.cli;

import dev.ephpm.kv.cli.terminal.Printable;
import dev.ephpm.kv.cli.terminal.Terminal;
import dev.ephpm.kv.config.Settings;
import dev.ephpm.kv.persistence.Damage;
import dev.ephpm.kv.persistence.Salvage;
import java.nio.file.Path;
import java.util.Optional;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

/** {@code ephpm-kv salvage}. */
@Command(
    name = "salvage",
    description = "Keeps all that can be read of a damaged data directory.",
    footer = "%nRun it as the daemon's user, while the daemon is stopped. The old files are kept.")
final class SalvageCommand implements Runnable {
  private final Terminal terminal;

  @Mixin private ConfigOptions options = new ConfigOptions();

  SalvageCommand(Terminal terminal) {
    this.terminal = terminal;
  }

  @Override
  public void run() {
    Path directory = options.load(terminal.environment()).get(Settings.PERSISTENCE_DIR);
    Optional<Path> oldFiles = Salvage.run(directory, this::report);
    if (oldFiles.isEmpty()) {
      say("No damage was found, and nothing was changed.");
      return;
    }
    say("The rest is kept, and the daemon can start. The old files are in " + oldFiles.get() + ".");
    say("Keys that the lost parts held or changed may be missing, outdated or incomplete.");
  }

  private void report(Damage damage) {
    long skipped = damage.skippedBytes();
    say(damage.describe() + (skipped > 0 ? "; skipping " + skipped + " bytes" : ""));
  }

  private void say(String line) {
    terminal.out().println(Printable.of(line));
  }
}
