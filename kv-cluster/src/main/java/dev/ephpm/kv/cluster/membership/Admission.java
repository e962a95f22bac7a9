package dev.ephpm.kv.cluster.membership;

import io.scalecube.cluster.Member;
import io.scalecube.cluster.metadata.MetadataStore;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import reactor.core.publisher.Mono;

/**
 * Decides when ScaleCube may believe that a member is alive, which it asks by fetching the member's
 * metadata. Ours have none.
 *
 * <p>A newcomer must answer a probe, so that stale news cannot bring a dead node back. A member
 * that refutes a suspicion is believed at once: the stock store's round trip could time out on a
 * busy machine, and let the suspicion run on.
 */
final class Admission implements MetadataStore {
  private final Function<Member, Mono<Boolean>> probe;
  private final Set<Member> admitted = new HashSet<>();
  private final Map<Member, Mono<ByteBuffer>> probing = new HashMap<>();

  Admission(Function<Member, Mono<Boolean>> probe) {
    this.probe = probe;
  }

  /** Tells whether every member heard of has answered or failed. */
  boolean isSettled() {
    return probing.isEmpty();
  }

  @Override
  public Mono<ByteBuffer> fetchMetadata(Member member) {
    if (admitted.contains(member)) {
      return Mono.just(none());
    }
    return probing.computeIfAbsent(member, this::examine);
  }

  private Mono<ByteBuffer> examine(Member member) {
    return probe
        .apply(member)
        .flatMap(alive -> alive ? Mono.just(none()) : Mono.error(new IOException("no answer")))
        .doOnTerminate(() -> probing.remove(member))
        .cache();
  }

  @Override
  public void updateMetadata(Object metadata) {
    throw new UnsupportedOperationException("members carry no metadata");
  }

  @Override
  public ByteBuffer updateMetadata(Member member, ByteBuffer metadata) {
    admitted.add(member);
    return none();
  }

  @Override
  public ByteBuffer removeMetadata(Member member) {
    admitted.remove(member);
    return none();
  }

  @Override
  public <T> Optional<T> metadata() {
    return Optional.empty();
  }

  @Override
  public Optional<ByteBuffer> metadata(Member member) {
    return Optional.empty();
  }

  @Override
  public void start() {}

  @Override
  public void stop() {}

  private static ByteBuffer none() {
    return ByteBuffer.allocate(0);
  }
}
