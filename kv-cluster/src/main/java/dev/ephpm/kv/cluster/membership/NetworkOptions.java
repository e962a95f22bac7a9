package dev.ephpm.kv.cluster.membership;

import dev.ephpm.kv.cluster.link.Member;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * How a node finds and trusts the others. A bad value throws {@link IllegalArgumentException} with
 * the name of its setting.
 *
 * @param bind the cluster port; port 0 picks a free one
 * @param advertise where the others reach this node; null works it out
 * @param join hosts to meet; one without a port has this node's
 * @param clusterId nodes with different ones refuse each other
 * @param secret authenticates the link; null only with {@code allowInsecureNoAuth}
 * @param allowInsecureNoAuth permits running without a secret
 * @param nodeId null takes the id kept in the data directory, or makes one
 * @param dataDirectory where a generated id is kept; with null it lasts for one run
 * @param suspicionTimeout how long a member that missed a ping has to show that it is alive
 * @param resolver looks up the names in {@code bind}, {@code advertise} and {@code join}
 */
public record NetworkOptions(
    String bind,
    @Nullable String advertise,
    List<String> join,
    String clusterId,
    @Nullable String secret,
    boolean allowInsecureNoAuth,
    @Nullable String nodeId,
    @Nullable Path dataDirectory,
    Duration suspicionTimeout,
    NameResolver resolver) {

  /** Checks every value. */
  public NetworkOptions {
    join = List.copyOf(join);
    HostPort.parse("cluster.bind", bind);
    join.forEach(seed -> checkDialable("cluster.join", seed));
    if (advertise != null) {
      checkDialable("cluster.advertise", advertise);
    }
    require(!clusterId.isEmpty(), "cluster.cluster_id must not be empty");
    require(secret == null || !secret.isEmpty(), "cluster.secret must not be empty");
    require(
        secret != null || allowInsecureNoAuth,
        "cluster.secret is required, unless cluster.allow_insecure_no_auth is true");
    require(suspicionTimeout.toMillis() > 0, "the suspicion timeout must be positive");
    if (nodeId != null) {
      try {
        Member.checkId(nodeId);
      } catch (IllegalArgumentException e) {
        throw new IllegalArgumentException("cluster.node_id: " + e.getMessage(), e);
      }
    }
  }

  private static void checkDialable(String setting, String address) {
    require(HostPort.parse(setting, address).port() != 0, setting + " cannot have port 0");
  }

  private static void require(boolean condition, String message) {
    if (!condition) {
      throw new IllegalArgumentException(message);
    }
  }

  /** Starts from the defaults. */
  public static Builder builder(String bind) {
    return new Builder(bind);
  }

  /** Leaves the secret out. */
  @Override
  public String toString() {
    return "NetworkOptions[bind=%s, advertise=%s, join=%s, clusterId=%s, nodeId=%s]"
        .formatted(bind, advertise, join, clusterId, nodeId);
  }

  /** Sets the options by name; see {@link NetworkOptions} for each. */
  public static final class Builder {
    private final String bind;
    private @Nullable String advertise;
    private List<String> join = List.of();
    private String clusterId = "ephpm";
    private @Nullable String secret;
    private boolean allowInsecureNoAuth;
    private @Nullable String nodeId;
    private @Nullable Path dataDirectory;
    private Duration suspicionTimeout = Duration.ofSeconds(1);
    private NameResolver resolver = NameResolver.system();

    private Builder(String bind) {
      this.bind = bind;
    }

    public Builder advertise(@Nullable String advertise) {
      this.advertise = advertise;
      return this;
    }

    public Builder join(List<String> join) {
      this.join = join;
      return this;
    }

    public Builder clusterId(String clusterId) {
      this.clusterId = clusterId;
      return this;
    }

    public Builder secret(@Nullable String secret) {
      this.secret = secret;
      return this;
    }

    public Builder allowInsecureNoAuth(boolean allowInsecureNoAuth) {
      this.allowInsecureNoAuth = allowInsecureNoAuth;
      return this;
    }

    public Builder nodeId(@Nullable String nodeId) {
      this.nodeId = nodeId;
      return this;
    }

    public Builder dataDirectory(@Nullable Path dataDirectory) {
      this.dataDirectory = dataDirectory;
      return this;
    }

    public Builder suspicionTimeout(Duration suspicionTimeout) {
      this.suspicionTimeout = suspicionTimeout;
      return this;
    }

    public Builder resolver(NameResolver resolver) {
      this.resolver = resolver;
      return this;
    }

    public NetworkOptions build() {
      return new NetworkOptions(
          bind,
          advertise,
          join,
          clusterId,
          secret,
          allowInsecureNoAuth,
          nodeId,
          dataDirectory,
          suspicionTimeout,
          resolver);
    }
  }
}
