package dev.ephpm.kv.cluster.protocol;

import dev.ephpm.kv.cluster.data.Dataset;
import dev.ephpm.kv.cluster.data.Item;
import dev.ephpm.kv.cluster.data.Key;
import dev.ephpm.kv.cluster.data.Mutation;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** Sends members that catch up the keys in which they differ from this one, in bounded batches. */
final class CopySource {
  private static final int BATCH_BYTES = 128 << 10;
  private static final int RECORD_OVERHEAD = 64;
  private static final int BATCHES_IN_FLIGHT = 4;

  private final Term term;
  private final Map<Integer, Copy> copies = new TreeMap<>();

  CopySource(Term term) {
    this.term = term;
  }

  void start(int member, Message.Compare request) {
    copies.put(member, new Copy(member, request));
  }

  void more(int member) {
    Copy copy = copies.get(member);
    if (copy != null) {
      copy.credit++;
    }
  }

  /** Does one step for each member, and tells whether another is due at once. */
  boolean work() {
    boolean more = false;
    for (Copy copy : copies.values()) {
      more |= copy.step();
    }
    copies.values().removeIf(copy -> copy.done);
    return more;
  }

  private final class Copy {
    private final int member;
    private final Message.Compare request;
    private final Digests digests;
    private final Dataset dataset = term.local.dataset;
    private Dataset.Scan scan = dataset.scan();
    private @Nullable BitSet differing;
    private List<Mutation> batch = new ArrayList<>();
    private int batchBytes;
    private int credit = BATCHES_IN_FLIGHT;
    private long scannedAt;
    private boolean done;

    Copy(int member, Message.Compare request) {
      this.member = member;
      this.request = request;
      this.digests = new Digests(request.digests().length, term.view.id());
    }

    boolean step() {
      BitSet buckets = differing;
      if (buckets == null) {
        if (!scan.step(digests::add)) {
          differing = digests.differingFrom(request.digests());
          scan = dataset.scan();
        }
        return true;
      }
      if (scannedAt != 0) {
        // The scan may have seen a script's writes, which count only once they are in the stream.
        done = term.local.runner.earliestVersion() > scannedAt;
        if (done) {
          send(buckets);
        }
        return false;
      }
      if (credit <= 0) {
        return false;
      }
      if (buckets.isEmpty() || !scan.step(item -> collect(item, buckets))) {
        scannedAt = term.local.clock.next();
      }
      return true;
    }

    private void collect(Item item, BitSet buckets) {
      Key key = item.key();
      Mutation record =
          buckets.get(digests.bucketOf(key))
              ? dataset.image(key, request.withValues() && !item.large())
              : null;
      if (record != null) {
        batch.add(record);
        batchBytes += RECORD_OVERHEAD + key.name().length + record.bodyLength();
        if (batchBytes >= BATCH_BYTES) {
          send(null);
        }
      }
    }

    private void send(@Nullable BitSet last) {
      term.send(member, new Message.Records(batch, term.local.position(term.view), last));
      batch = new ArrayList<>();
      batchBytes = 0;
      credit--;
    }
  }
}
