package dev.ephpm.kv.cluster.membership;

import dev.ephpm.kv.cluster.link.Member;
import io.scalecube.cluster.ClusterConfig;
import io.scalecube.cluster.fdetector.FailureDetectorImpl;
import io.scalecube.cluster.gossip.GossipProtocolImpl;
import io.scalecube.cluster.membership.MembershipEvent;
import io.scalecube.cluster.membership.MembershipProtocolImpl;
import io.scalecube.cluster.metadata.MetadataStore;
import io.scalecube.cluster.transport.api.Transport;
import java.io.IOException;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.concurrent.ScheduledExecutorService;
import java.util.function.Consumer;
import reactor.core.publisher.Sinks;
import reactor.core.scheduler.Scheduler;

/**
 * ScaleCube's failure detector, gossip and membership table, with our timings.
 *
 * <p>The parts are put together here, and not by ScaleCube's {@code ClusterImpl}, because that
 * fixes the seeds at the start and brings its own thread and timers. Its way of leaving is not used
 * either: a "leaving" record that reaches a node which has dropped the member stays in the table,
 * and is passed on, for ever.
 */
final class Swim {
  private static final int PING_INTERVAL_MILLIS = 160;
  private static final Duration PING_TIMEOUT = Duration.ofMillis(200);
  private static final int GOSSIP_REPEATS = 2;
  private static final int GOSSIP_INTERVAL_MILLIS = 50;
  private static final int SYNC_INTERVAL_MILLIS = 500;

  private final Sinks.Many<MembershipEvent> events = Sinks.many().multicast().directBestEffort();
  private final FailureDetectorImpl detector;
  private final GossipProtocolImpl gossip;
  private final MembershipProtocolImpl table;

  Swim(
      Member self,
      Transport transport,
      MetadataStore admission,
      ScheduledExecutorService loop,
      Duration suspicionTimeout)
      throws IOException {
    ClusterConfig config =
        ClusterConfig.defaultLanConfig()
            .failureDetector(
                c -> c.pingInterval(PING_INTERVAL_MILLIS).pingTimeout(PING_INTERVAL_MILLIS / 2))
            .gossip(c -> c.gossipInterval(GOSSIP_INTERVAL_MILLIS).gossipRepeatMult(GOSSIP_REPEATS))
            .membership(c -> c.namespace(SwimNames.NAMESPACE).syncInterval(SYNC_INTERVAL_MILLIS));
    io.scalecube.cluster.Member local = SwimNames.toSwim(self);
    // ScaleCube fits a direct and an indirect ping into one interval. Timeouts that short make
    // busy nodes suspect each other, and the gossip about it makes them busier. So the configured
    // timeout only turns indirect pings on, and the scheduler gives each kind its real one.
    Scheduler timers = new SwimScheduler(loop, PING_TIMEOUT);
    detector =
        new FailureDetectorImpl(
            local,
            transport,
            events.asFlux().onBackpressureBuffer(),
            config.failureDetectorConfig(),
            timers);
    gossip =
        new GossipProtocolImpl(
            local,
            transport,
            events.asFlux().onBackpressureBuffer(),
            config.gossipConfig(),
            timers);
    // Without seeds, the table's only one-off timer is the suspicion timeout. ScaleCube would
    // lengthen it as the cluster grows, but clients wait no longer in a large cluster.
    Scheduler suspicions = new SwimScheduler(loop, suspicionTimeout);
    try {
      table =
          new MembershipProtocolImpl(
              local, transport, detector, gossip, admission, config, suspicions);
    } catch (RuntimeException e) {
      if (e.getCause() instanceof UnknownHostException unknown) {
        throw new IOException(
            "cluster membership needs this machine's own host name to resolve; add it to"
                + " /etc/hosts ("
                + unknown.getMessage()
                + ")",
            e);
      }
      throw e;
    }
  }

  void start(Consumer<Member> onAdded, Consumer<Member> onRemoved) {
    table
        .listen()
        .subscribe(
            event -> {
              events.tryEmitNext(event);
              if (event.isAdded()) {
                onAdded.accept(SwimNames.fromSwim(event.member()));
              } else if (event.isRemoved()) {
                onRemoved.accept(SwimNames.fromSwim(event.member()));
              }
            });
    detector.start();
    gossip.start();
    table.start().subscribe();
  }

  void stop() {
    table.stop();
    gossip.stop();
    detector.stop();
  }
}
