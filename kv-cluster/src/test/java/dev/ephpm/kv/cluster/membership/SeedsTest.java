package dev.ephpm.kv.cluster.membership;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.cluster.link.Member;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class SeedsTest {
  private final Seeds seeds = new Seeds();

  private static InetSocketAddress at(int port) {
    return new InetSocketAddress(InetAddress.getLoopbackAddress(), port);
  }

  @Test
  void theJoinListIsTriedOnceEachOfItsFirstAddressesIs() {
    assertThat(seeds.isJoinListTried()).isFalse();
    seeds.resolved(List.of(at(1), at(2), at(3)));
    seeds.tried(at(1));
    seeds.resolved(List.of(at(1), at(2), at(4)));
    assertThat(seeds.isJoinListTried()).isFalse();
    seeds.tried(at(2));
    assertThat(seeds.isJoinListTried()).isTrue();
  }

  @Test
  void callsTheLastAddressOfEachAbsentMember() {
    seeds.remember(new Member("a", 1, at(1)));
    seeds.remember(new Member("a", 2, at(2)));
    seeds.remember(new Member("b", 1, at(3)));
    assertThat(seeds.due(Set.of(at(3)))).containsExactly(at(2));
  }

  @Test
  void forgetsTheOldestMemberWhenFull() {
    for (int i = 0; i <= Seeds.MAX_REMEMBERED; i++) {
      seeds.remember(new Member("n" + i, 1, at(i)));
    }
    assertThat(seeds.due(Set.of())).hasSize(Seeds.MAX_REMEMBERED).doesNotContain(at(0));
  }

  @Test
  void callsALongAbsentMemberLessOftenButNeverStops() {
    seeds.remember(new Member("a", 1, at(1)));
    assertThat(callsIn(Seeds.EAGER_CALLS)).isEqualTo(Seeds.EAGER_CALLS);
    assertThat(callsIn(100)).isEqualTo(100 / Seeds.SLOW_PERIOD);
    seeds.due(Set.of(at(1)));
    assertThat(callsIn(10)).isEqualTo(10);
  }

  private int callsIn(int rounds) {
    return IntStream.range(0, rounds).map(round -> seeds.due(Set.of()).size()).sum();
  }
}
