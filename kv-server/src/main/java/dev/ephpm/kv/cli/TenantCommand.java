package dev.ephpm.kv.cli;

import dev.ephpm.kv.cli.terminal.Failure;
import dev.ephpm.kv.cli.terminal.Terminal;
import dev.ephpm.kv.config.Settings;
import dev.ephpm.kv.tenant.TenantPasswords;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

/** {@code ephpm-kv tenant}. */
@Command(name = "tenant", description = "Prints a site's password.")
final class TenantCommand {
  private final Terminal terminal;

  TenantCommand(Terminal terminal) {
    this.terminal = terminal;
  }

  @Command(
      name = "password",
      description = "Derives a site's password from kv.secret. The daemon need not run.")
  void password(
      @Mixin ConfigOptions options,
      @Parameters(
              paramLabel = "HOSTNAME",
              description = "The site's host name, which is also its user name.")
          String hostname) {
    String secret =
        options
            .load(terminal.environment())
            .find(Settings.SECRET)
            .orElseThrow(
                () ->
                    new Failure(
                        Failure.FAILED,
                        "kv.secret is not set: name the daemon's file with --config, or set "
                            + Settings.SECRET.environmentName()));
    terminal.out().println(TenantPasswords.of(secret, hostname));
  }
}
