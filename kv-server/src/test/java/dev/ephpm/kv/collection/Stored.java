package dev.ephpm.kv.collection;

import dev.ephpm.kv.store.ByteSink;
import dev.ephpm.kv.store.Structure;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;

/** Keeps a collection between uses of its handle, as the store does. */
final class Stored<V extends CollectionValue> {
  private final V handle;
  private byte[] packed;
  private Paged paged;

  Stored(V handle) {
    this.handle = handle;
  }

  V open() {
    if (paged != null) {
      handle.openPaged(paged);
    } else if (packed != null) {
      System.arraycopy(packed, 0, handle.packedBuffer(packed.length), 0, packed.length);
      handle.openPacked();
    } else {
      handle.openEmpty();
    }
    return handle;
  }

  /** Changes the collection, and returns the edit. */
  byte[] change(Consumer<V> change) {
    open().recording = true;
    change.accept(handle);
    if (handle.edit.length > 0) {
      boolean empty = handle.size() == 0;
      paged = empty ? null : handle.paged;
      packed =
          empty || paged != null
              ? null
              : Arrays.copyOf(handle.packedBytes.array, handle.packedBytes.length);
    }
    return Arrays.copyOf(handle.edit.array, handle.edit.length);
  }

  void apply(byte[] edit) {
    change(value -> value.apply(edit, 0, edit.length));
  }

  void setPacked(byte[] bytes) {
    packed = bytes;
  }

  byte[] packed() {
    return packed;
  }

  Paged paged() {
    return paged;
  }

  static List<byte[]> edits(Structure.Image image) {
    List<byte[]> edits = new ArrayList<>();
    while (true) {
      ByteSink sink = new ByteSink();
      if (!image.next(sink)) {
        return edits;
      }
      edits.add(sink.toByteArray());
    }
  }

  /** The content in its own order; for hashes and sets, sorted. */
  List<String> content() {
    V value = open();
    List<String> content = new ArrayList<>();
    for (int i = 0; i < value.size(); i++) {
      String member = Members.text(value.member(i));
      if (value instanceof HashValue hash) {
        member += "=" + Members.text(hash.value());
      } else if (value instanceof SortedSetValue sorted) {
        member += "=" + sorted.score();
      }
      content.add(member);
    }
    if (value instanceof HashValue || value instanceof SetValue) {
      content.sort(null);
    }
    return content;
  }
}
