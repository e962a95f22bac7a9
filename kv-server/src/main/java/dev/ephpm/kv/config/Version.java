package dev.ephpm.kv.config;

/** The version of this build. */
public final class Version {
  private Version() {}

  /** The version in the jar's manifest, or {@code 0.0.0-dev} when run from loose classes. */
  public static String current() {
    String version = Version.class.getPackage().getImplementationVersion();
    return version == null ? "0.0.0-dev" : version;
  }
}
