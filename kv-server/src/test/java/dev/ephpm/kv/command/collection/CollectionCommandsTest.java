package dev.ephpm.kv.command.collection;

import dev.ephpm.kv.testing.Deployment;
import java.util.List;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.MethodSource;

/** The contract, on one node and on three. */
@ParameterizedClass
@MethodSource(Deployment.BOTH_IN_REAL_TIME)
class CollectionCommandsTest extends CollectionContract {
  private final Deployment servers;

  CollectionCommandsTest(Deployment servers) {
    this.servers = servers;
  }

  @Override
  protected List<Integer> ports() {
    return servers.ports();
  }
}
