package dev.ephpm.kv.command;

import dev.ephpm.resp.Request;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/**
 * One thread's short cut into the {@link CommandTable}. A name of up to seven bytes is read as one
 * number, with its length, and so is found without a loop over its letters.
 */
public final class RecentNames {
  private static final VarHandle LONGS =
      MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);
  private static final int SLOT_BITS = 7;

  private final CommandTable table;
  private final long[] names = new long[1 << SLOT_BITS];
  private final @Nullable Command[] commands = new Command[1 << SLOT_BITS];

  public RecentNames(CommandTable table) {
    this.table = table;
  }

  /** Returns what {@link CommandTable#find} would. */
  public @Nullable Command find(Request request) {
    int length = request.length(0);
    int offset = request.offset(0);
    if (length == 0 || length >= Long.BYTES || offset > request.buffer().length - Long.BYTES) {
      return table.find(request);
    }
    long name = (long) LONGS.get(request.buffer(), offset) << (Long.SIZE - 8 * length) | length;
    int slot = (int) ((name * 0x9e3779b97f4a7c15L) >>> (Long.SIZE - SLOT_BITS));
    if (names[slot] == name) {
      return commands[slot];
    }
    Command command = table.find(request);
    // With subcommands, the first argument has a say as well.
    if (command != null && command.subcommands().isEmpty() && request.is(0, command.name())) {
      names[slot] = name;
      commands[slot] = command;
    }
    return command;
  }
}
