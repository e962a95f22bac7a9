package dev.ephpm.kv.command;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.testing.TestDaemon;
import dev.ephpm.resp.Request;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Random;
import org.junit.jupiter.api.Test;

class RecentNamesTest {
  @Test
  void findsWhatTheTableDoesWhateverCameBefore() {
    try (TestDaemon daemon = TestDaemon.start()) {
      CommandTable table = daemon.node().table();
      List<Request> requests = new ArrayList<>();
      for (Command command : table.all()) {
        String[] words = (command.name() + "|padding").split("\\|", -1);
        for (String name :
            List.of(
                words[0],
                words[0].toUpperCase(Locale.ROOT),
                words[0] + "\0",
                "\0" + words[0],
                "")) {
          requests.add(Request.of(name, words[1], "more padding"));
          requests.add(Request.of(name));
        }
      }
      RecentNames names = new RecentNames(table);

      for (int seed = 0; seed < 5; seed++) {
        Collections.shuffle(requests, new Random(seed));
        for (Request request : requests) {
          assertThat(names.find(request)).isSameAs(table.find(request));
          assertThat(names.find(request)).isSameAs(table.find(request));
        }
      }
    }
  }
}
