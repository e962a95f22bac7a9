package dev.ephpm.kv.store;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.ephpm.kv.store.memory.Native;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A cursor on one key, which may or may not exist. It is valid until its access unlocks, and two
 * entries on one key see each other's changes. Every change goes to the change stream, except that
 * whoever changes a collection reports it through {@link #edited}.
 */
public final class Entry {
  public static final long NO_DEADLINE = 0;

  /** For {@link #setString}: leaves the deadline as it is. */
  public static final long KEEP_DEADLINE = -1;

  private final Access access;
  private Shard shard;
  private int database;
  private byte[] key = {};
  private int keyOffset;
  private int keyLength;
  private long hash;
  private long record;
  private int shardChanges;

  /** Whether the change under way has added the record. */
  private boolean created;

  Entry(Access access) {
    this.access = access;
    this.shard = access.store().shards[0];
  }

  /** Moves to a key. The record is looked up unless it is given. */
  void moveTo(
      Shard shard, int database, byte[] key, int offset, int length, long hash, long known) {
    this.shard = shard;
    this.database = database;
    if (this.key != key) {
      this.key = key;
    }
    this.keyOffset = offset;
    this.keyLength = length;
    this.hash = hash;
    this.created = false;
    this.record = known != 0 ? known : lookUp();
    this.shardChanges = shard.changes;
  }

  public int database() {
    return database;
  }

  public byte[] keyBuffer() {
    return key;
  }

  public int keyOffset() {
    return keyOffset;
  }

  public int keyLength() {
    return keyLength;
  }

  public Watches.Key watchKey() {
    return new Watches.Key(database, new String(key, keyOffset, keyLength, ISO_8859_1), hash);
  }

  public boolean exists() {
    if (shardChanges != shard.changes) {
      record = lookUp();
      shardChanges = shard.changes;
    }
    return record != 0;
  }

  public ValueType type() {
    return Records.type(record());
  }

  public Form form() {
    return Records.form(record());
  }

  /** In milliseconds since the epoch, or {@link #NO_DEADLINE}. */
  public long deadline() {
    return Records.deadline(record());
  }

  public long stampHigh() {
    return Records.stampHigh(record());
  }

  public long stampLow() {
    return Records.stampLow(record());
  }

  public long idleMillis() {
    return Records.idleMillis(record(), access.now());
  }

  /** Notes that the key was used, for eviction. */
  public void touch() {
    Records.markRead(record(), access.now());
  }

  /** The bytes that the key and its value take, with a slot in the index. */
  public long memoryUsage() {
    return Shard.bytesOf(record()) + Long.BYTES;
  }

  /** The length of the string as clients see it, or of the packed collection. */
  public int length() {
    return Values.length(record());
  }

  /** The length of the value as it is stored. */
  public int storedLength() {
    return Records.valueLength(record());
  }

  /** Copies the {@link #length} bytes of the string or packed collection. */
  public void read(byte[] target, int offset) {
    access.values.read(record(), target, offset);
  }

  /** Copies a part of the string or packed collection. */
  public void read(int from, byte[] target, int offset, int length) {
    Objects.checkFromIndexSize(from, length, length());
    if (form() == Form.PLAIN) {
      Native.read(Records.value(record) + from, target, offset, length);
    } else {
      System.arraycopy(bytes(), from, target, offset, length);
    }
  }

  public byte[] bytes() {
    byte[] bytes = new byte[length()];
    read(bytes, 0);
    return bytes;
  }

  public Structure structure() {
    if (form() != Form.STRUCTURE) {
      throw new IllegalStateException("the value is not a structure");
    }
    return shard.structure(record);
  }

  /** Replaces whatever the key holds with a string, which is compressed if that pays. */
  public void setString(byte[] value, int offset, int length, long deadline) {
    Values values = access.values;
    if (values.compress(value, offset, length)) {
      ByteSink stored = values.compressed();
      put(ValueType.STRING, values.compressedForm, stored.array(), 0, stored.size(), deadline);
      stored.clear();
    } else {
      put(ValueType.STRING, Form.PLAIN, value, offset, length, deadline);
    }
  }

  /** Replaces whatever the key holds with a value in its stored form. */
  public void put(ValueType type, Form form, byte[] value, int offset, int length, long deadline) {
    access.beforeChange(this);
    Native.write(reshape(type, form, length, 0), value, offset, length);
    if (deadline != KEEP_DEADLINE) {
      table().setDeadline(hash, record, deadline);
    }
    ChangeWriter out = afterChange();
    if (out != null) {
      out.put(this);
    }
  }

  /**
   * Writes bytes into the string, which is created, or padded with zeros, as needed. The cost is
   * that of the bytes written, because a string that is changed in place is kept uncompressed.
   */
  public void patch(int position, byte[] bytes, int offset, int length) {
    access.beforeChange(this);
    int oldLength = exists() ? length() : 0;
    int newLength = Math.max(oldLength, position + length);
    byte[] expanded = record != 0 && form() != Form.PLAIN ? bytes() : null;
    long value = reshape(ValueType.STRING, Form.PLAIN, newLength, expanded == null ? oldLength : 0);
    if (expanded != null) {
      Native.write(value, expanded, 0, oldLength);
    }
    if (position > oldLength) {
      Native.zero(value + oldLength, position - oldLength);
    }
    Native.write(value + position, bytes, offset, length);
    boolean creates = created;
    ChangeWriter out = afterChange();
    if (out != null) {
      out.start(Change.PATCH, this);
      out.creates(creates);
      out.bytes().writeVarint(position);
      out.bytes().writeSized(bytes, offset, length);
    }
  }

  /** Stores a collection's packed bytes, keeping the deadline. {@link #edited} must follow. */
  public void setPacked(ValueType type, byte[] packed, int offset, int length) {
    Native.write(reshape(type, Form.PLAIN, length, 0), packed, offset, length);
  }

  /** Points the key to a structure, keeping the deadline. {@link #edited} must follow. */
  public void setStructure(ValueType type, Structure structure) {
    reshape(type, Form.STRUCTURE, Shard.POINTER_BYTES, 0);
    shard.attach(table(), record, structure);
  }

  /** Whether anyone reads the bytes that {@link #edited} is given; if not, they may be left out. */
  public boolean wantsEdits() {
    return access.isRecording();
  }

  /**
   * Reports a change that has been made to the collection, which still exists: charges its new
   * size, wakes its watchers and emits the edit. A collection that became empty is deleted instead.
   */
  public void edited(byte[] edit, int offset, int length) {
    boolean creates = created;
    ChangeWriter out = afterCollectionChange();
    if (out != null) {
      out.start(Change.EDIT, this);
      out.creates(creates);
      out.edit(type(), edit, offset, length);
    }
  }

  /** Like {@link #edited}, for a collection that was built anew: emits all of it. */
  public void replaced() {
    ChangeWriter out = afterCollectionChange();
    if (out != null) {
      out.image(this);
    }
  }

  public void setDeadline(long deadline) {
    access.beforeChange(this);
    table().setDeadline(hash, record(), deadline);
    ChangeWriter out = afterChange();
    if (out != null) {
      out.start(Change.DEADLINE, this);
      out.bytes().writeVarint(deadline);
    }
  }

  /** Removes the key, and returns whether it existed. */
  public boolean delete() {
    return remove(Change.DELETE);
  }

  /** Removes the key for a cause: DELETE, EXPIRE or EVICT. Returns whether it existed. */
  public boolean remove(Change cause) {
    if (!exists()) {
      return false;
    }
    if (cause == Change.DELETE) {
      access.beforeChange(this);
    } else if (!access.replaying) {
      // No write causes this, so the change names the version that went.
      access.stamp(stampHigh(), stampLow());
    }
    int kind = shard.remove(table(), hash, record);
    record = 0;
    shardChanges = shard.changes;
    access.countRemoval(cause, kind);
    ChangeWriter out = afterChange();
    if (out != null) {
      out.start(cause, this);
    }
    return true;
  }

  /** Gives this key the value and deadline of another, which is then deleted. */
  public void moveFrom(Entry source) {
    if (source.form() == Form.STRUCTURE) {
      setStructure(source.type(), source.structure());
    } else {
      copyStoredBytes(source);
    }
    finishCopy(source);
    source.delete();
  }

  /** Gives this key a copy of the value and deadline of another. */
  public void copyFrom(Entry source) {
    if (source.form() == Form.STRUCTURE) {
      delete();
      access.rebuild(this, source.type(), source.structure().freeze());
    } else {
      copyStoredBytes(source);
    }
    finishCopy(source);
  }

  long hash() {
    return hash;
  }

  long record() {
    if (!exists()) {
      throw new IllegalStateException("the key does not exist");
    }
    return record;
  }

  private void copyStoredBytes(Entry source) {
    int length = source.storedLength();
    long value = reshape(source.type(), source.form(), length, 0);
    Native.copy(Records.value(source.record()), value, length);
  }

  private void finishCopy(Entry source) {
    table().setDeadline(hash, record(), source.deadline());
    replaced();
  }

  private long lookUp() {
    Table table = access.keyspace().table(shard.number, database);
    return table == null ? 0 : table.segment(hash).find(hash, key, keyOffset, keyLength);
  }

  private Table table() {
    Keyspace keyspace = access.keyspace();
    Table table = keyspace.table(shard.number, database);
    if (table == null) {
      table = shard.newTable(keyspace, database);
      keyspace.setTable(shard.number, database, table);
    }
    return table;
  }

  /** Makes the record one with a value of this shape, and returns the value's address. */
  private long reshape(ValueType type, Form form, int length, int kept) {
    if (exists()) {
      record = shard.resize(table(), hash, record, length, kept);
    } else {
      int kind = access.store().isEvictedLast(key, keyOffset, keyLength) ? Segment.EVICT_LAST : 0;
      record = shard.add(table(), hash, key, keyOffset, keyLength, length, kind);
      created = true;
    }
    shardChanges = shard.changes;
    Records.describe(record, type, form, length);
    Records.markWritten(record, access.now());
    return Records.value(record);
  }

  private @Nullable ChangeWriter afterCollectionChange() {
    if (form() == Form.STRUCTURE) {
      shard.recharge(table(), record, shard.structure(record).footprint());
    }
    access.beforeChange(this);
    return afterChange();
  }

  /** Stamps the record and wakes its watchers. Returns where to emit the change, if anywhere. */
  private @Nullable ChangeWriter afterChange() {
    created = false;
    if (record != 0 && shard.stamped) {
      table().stamp(hash, record, access.stampHigh, access.stampLow);
    }
    Watches watches = access.keyspace().watches();
    if (watches.mayCover(hash)) {
      watches.changed(watchKey());
    }
    return access.changed();
  }
}
