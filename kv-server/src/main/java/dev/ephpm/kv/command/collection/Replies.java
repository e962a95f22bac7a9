package dev.ephpm.kv.command.collection;

import dev.ephpm.kv.collection.CollectionValue;
import dev.ephpm.kv.collection.HashValue;
import dev.ephpm.kv.collection.Slice;
import dev.ephpm.kv.collection.SortedSetValue;
import dev.ephpm.kv.command.Call;
import dev.ephpm.resp.Reply;
import dev.ephpm.resp.Request;

/** The shapes of reply that several commands have. */
final class Replies {
  private Replies() {}

  static void bulk(Reply reply, Slice slice) {
    reply.bulk(slice.array(), slice.offset(), slice.length());
  }

  static void argument(Call call, int index) {
    Request request = call.request();
    call.reply().bulk(request.buffer(), request.offset(index), request.length(index));
  }

  /** Announces an array of {@link #item items}. */
  static void items(Reply reply, int count, boolean paired) {
    reply.array(paired && reply.protocol() == 2 ? 2 * count : count);
  }

  /** A member, or a pair of it and its value or score, which only RESP3 nests. */
  static void item(Reply reply, CollectionValue value, int index, boolean paired) {
    if (paired && reply.protocol() == 3) {
      reply.array(2);
    }
    bulk(reply, value.member(index));
    if (paired && value instanceof SortedSetValue sortedSet) {
      reply.real(sortedSet.score());
    } else if (paired) {
      bulk(reply, ((HashValue) value).value());
    }
  }

  static void range(
      Reply reply, CollectionValue value, Span span, boolean reverse, boolean paired) {
    items(reply, span.count(), paired);
    for (int i = 0; i < span.count(); i++) {
      item(reply, value, span.index(i, reverse), paired);
    }
  }

  static void asSet(Reply reply, CollectionValue value) {
    reply.set(value.size());
    for (int i = 0; i < value.size(); i++) {
      bulk(reply, value.member(i));
    }
  }
}
