package dev.ephpm.kv.command.collection;

import dev.ephpm.kv.testing.TestDaemon;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;

/** The contract, on one node. */
class CollectionCommandsTest extends CollectionContract {
  private static TestDaemon daemon;

  @BeforeAll
  static void start() {
    daemon = TestDaemon.start();
  }

  @AfterAll
  static void stop() {
    daemon.close();
  }

  @Override
  protected List<Integer> ports() {
    return List.of(daemon.port());
  }
}
