package dev.ephpm.kv.cli.service;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;

import dev.ephpm.kv.cli.terminal.Failure;
import dev.ephpm.kv.config.Config;
import dev.ephpm.kv.config.ConfigLoader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Puts the service's files on a host, and takes them off. Either can be run again after a fault.
 */
final class Installation {
  private static final String PUBLIC_FILE = "rw-r--r--";
  private static final String PUBLIC_EXECUTABLE = "rwxr-xr-x";

  private final Host host;

  Installation(Host host) {
    this.host = host;
  }

  /**
   * Installs or upgrades, and enables the service. What can be checked is checked first.
   *
   * @param givenConfig a file to install as the configuration, where there is none yet
   */
  void install(Path release, Path javaHome, @Nullable Path givenConfig) throws IOException {
    if (!Files.isRegularFile(release.resolve("lib/ephpm-kv.jar"))) {
      throw new Failure(
          Failure.FAILED, release + " is no release: run install through bin/ephpm-kv");
    }
    Path configFile = host.file(Unit.CONFIG_FILE);
    boolean configured = Files.exists(configFile);
    if (configured
        && givenConfig != null
        && Files.exists(givenConfig)
        && Files.mismatch(givenConfig, configFile) >= 0) {
      throw new Failure(
          Failure.FAILED,
          configFile + " exists and is kept: edit it, or remove it to use " + givenConfig);
    }
    Path chosen = givenConfig == null && configured ? configFile : givenConfig;
    Config config = chosen == null ? Config.of(Map.of()) : new ConfigLoader().file(chosen).load();
    String unit = Unit.render(config, javaHome);

    Owner service = createUser();
    copyRelease(release);
    // The directory is closed before a file with secrets goes into it.
    Files.createDirectories(host.file(Unit.CONFIG_DIR));
    give(host.file(Unit.CONFIG_DIR), "0:" + service.group(), "rwxr-x---");
    if (chosen == null) {
      Files.writeString(configFile, Unit.resource("ephpm-kv.toml"));
    } else if (!configured) {
      Files.copy(chosen, configFile);
    }
    give(configFile, "0:" + service.group(), "rw-r-----");
    for (Path directory : Unit.otherWritableDirectories(config)) {
      Path onHost = host.file(directory.toString());
      if (!Files.exists(onHost)) {
        createPublicDirectories(onHost);
        give(onHost, service.user() + ":" + service.group(), "rwxr-x---");
      }
    }
    writePublic(Unit.FILE, unit);
    if (host.running()) {
      host.run(host.file(Unit.LAUNCHER).toString(), "prepare");
      host.run("systemctl", "daemon-reload");
    }
    host.systemctl("enable");
  }

  /** Removes the service and the program, and with {@code purge} its data, settings and user. */
  void uninstall(boolean purge) throws IOException {
    if (Files.exists(host.file(Unit.FILE))) {
      if (host.running()) {
        host.systemctl("stop");
      }
      host.systemctl("disable");
      Files.delete(host.file(Unit.FILE));
      if (host.running()) {
        host.run("systemctl", "daemon-reload");
      }
    }
    Path link = host.file(Unit.LAUNCHER_LINK);
    if (Files.isSymbolicLink(link) && Files.readSymbolicLink(link).equals(Path.of(Unit.LAUNCHER))) {
      Files.delete(link);
    }
    if (purge) {
      for (String path :
          List.of(Unit.STATE_DIR, Unit.CONFIG_DIR, Unit.FILE + ".d", Unit.USER_FILE)) {
        Directories.delete(host.file(path));
      }
      if (findUser() != null) {
        if (host.running()) {
          host.run("userdel", Unit.USER);
        } else {
          host.run("userdel", "--prefix", host.root().toString(), Unit.USER);
        }
      }
    }
    if (isRelease(host.file(Unit.HOME))) {
      Directories.delete(host.file(Unit.HOME));
    }
  }

  private record Owner(String user, String group) {}

  private Owner createUser() throws IOException {
    writePublic(
        Unit.USER_FILE, "u " + Unit.USER + " - \"ephpm-kv daemon\" " + Unit.STATE_DIR + "\n");
    String definition = host.file(Unit.USER_FILE).toString();
    if (host.running()) {
      host.run("systemd-sysusers", definition);
    } else {
      host.run("systemd-sysusers", "--root=" + host.root(), definition);
    }
    Owner local = findUser();
    return local != null ? local : new Owner(Unit.USER, Unit.USER);
  }

  /** By number, since an image's names mean nothing outside it. Null if it is no local user. */
  private @Nullable Owner findUser() throws IOException {
    Path passwd = host.file("/etc/passwd");
    for (String line :
        Files.exists(passwd) ? Files.readAllLines(passwd, ISO_8859_1) : List.<String>of()) {
      String[] fields = line.split(":", -1);
      if (fields.length > 3 && fields[0].equals(Unit.USER)) {
        return new Owner(fields[2], fields[3]);
      }
    }
    return null;
  }

  /** Copies beside the old release and then swaps; a running daemon keeps the jars it has open. */
  private void copyRelease(Path release) throws IOException {
    Path home = host.file(Unit.HOME);
    if (!Files.exists(home) || !Files.isSameFile(home, release)) {
      if (Files.exists(home) && !isRelease(home)) {
        throw new Failure(Failure.FAILED, home + " holds something other than a release; move it");
      }
      Path fresh = host.file(Unit.HOME + ".new");
      Directories.delete(fresh);
      try (Stream<Path> tree = Files.walk(release)) {
        for (Path from : tree.filter(path -> !path.toString().endsWith(".jsa")).toList()) {
          Path to = fresh.resolve(release.relativize(from).toString());
          if (Files.isDirectory(from)) {
            createPublicDirectories(to);
          } else {
            Files.copy(from, to);
            setMode(to, Files.isExecutable(from) ? PUBLIC_EXECUTABLE : PUBLIC_FILE);
          }
        }
      }
      Directories.delete(home);
      Files.move(fresh, home, ATOMIC_MOVE);
    }
    Path link = host.file(Unit.LAUNCHER_LINK);
    if (!Files.exists(link, NOFOLLOW_LINKS)) {
      createPublicDirectories(link.getParent());
      Files.createSymbolicLink(link, Path.of(Unit.LAUNCHER));
    }
  }

  /** Tells our directory from, say, a checkout that someone keeps in the same place. */
  private static boolean isRelease(Path directory) {
    return Files.isRegularFile(directory.resolve("lib/ephpm-kv.jar"));
  }

  private void give(Path path, String owner, String mode) throws IOException {
    setMode(path, mode);
    host.run("chown", owner, path.toString());
  }

  private void writePublic(String path, String text) throws IOException {
    createPublicDirectories(host.file(path).getParent());
    setMode(Files.writeString(host.file(path), text), PUBLIC_FILE);
  }

  /** Readable by the service's user whatever the umask is. */
  private static void createPublicDirectories(@Nullable Path directory) throws IOException {
    if (directory != null && !Files.isDirectory(directory)) {
      createPublicDirectories(directory.getParent());
      setMode(Files.createDirectory(directory), PUBLIC_EXECUTABLE);
    }
  }

  private static void setMode(Path path, String mode) throws IOException {
    Files.setPosixFilePermissions(path, PosixFilePermissions.fromString(mode));
  }
}
