package dev.ephpm.kv.script.library;

import dev.ephpm.kv.script.lua.Args;
import dev.ephpm.kv.script.lua.Buffer;
import dev.ephpm.kv.script.lua.Machine;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The {@code cmsgpack} library. */
final class MessagePackLibrary {
  private MessagePackLibrary() {}

  static void install(Machine machine) {
    Library.named("cmsgpack", machine)
        .value("_NAME", "cmsgpack")
        .value("_VERSION", "lua-cmsgpack 0.4.0")
        .function("pack", MessagePackLibrary::pack)
        .function("unpack", args -> unpack(args, 0, 0))
        .function("unpack_one", args -> unpack(args, 1, args.integer(2, 0)))
        .function("unpack_limit", args -> unpack(args, args.integer(2), args.integer(3, 0)));
  }

  private static Object pack(Args args) {
    args.check(args.count() > 0, 0, "MessagePack pack needs input.");
    Buffer out = args.buffer();
    MessagePackWriter writer = new MessagePackWriter(args, out);
    for (int n = 1; n <= args.count(); n++) {
      writer.write(args.get(n), 0);
    }
    return out.toString();
  }

  /** With neither limit nor offset, all the values; otherwise the next offset, then the values. */
  private static Object unpack(Args args, int limit, int offset) {
    String data = args.string(1);
    if (offset < 0 || limit < 0) {
      throw args.error(
          "Invalid request to unpack with offset of %s and limit of %s."
              .formatted(offset, data.length()));
    } else if (offset > data.length()) {
      throw args.error(
          "Start offset " + offset + " greater than input length " + data.length() + ".");
    }
    boolean all = limit == 0 && offset == 0;
    MessagePackReader reader = new MessagePackReader(args, data, offset);
    List<@Nullable Object> values = new ArrayList<>();
    while (reader.position() < data.length() && (all || values.size() < limit)) {
      if (values.size() >= Machine.MAX_RESULTS - 2) {
        throw args.error(
            "stack overflow (too many return values at once; use unpack_one or unpack_limit"
                + " instead.)");
      }
      Object value = reader.read(0);
      args.hold(value);
      values.add(value);
    }
    if (!all) {
      values.add(0, reader.position() == data.length() ? -1.0 : reader.position());
    }
    return values.toArray();
  }
}
