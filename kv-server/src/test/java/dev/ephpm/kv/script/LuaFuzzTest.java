package dev.ephpm.kv.script;

import static org.assertj.core.api.Assertions.assertThat;

import com.code_intelligence.jazzer.junit.FuzzTest;
import com.code_intelligence.jazzer.mutation.annotation.NotNull;
import dev.ephpm.kv.script.engine.ScriptException;
import dev.ephpm.kv.script.library.Sandbox;
import dev.ephpm.kv.script.lua.Chunk;
import dev.ephpm.kv.script.lua.Compiler;
import dev.ephpm.kv.script.lua.Machine;
import dev.ephpm.kv.script.lua.Meter;
import java.nio.charset.StandardCharsets;

/**
 * Whatever the input, the parsers raise nothing but Lua errors, answer to the meter, and agree with
 * their own encoders. Where a target takes two strings, the input's first line is the first.
 */
class LuaFuzzTest {
  private static final String DURATION = "45s";
  private static final Sandbox SANDBOX = new Sandbox(machine -> {});

  private static final Chunk JSON =
      compile(
          """
          local ok, value = pcall(cjson.decode, ...)
          if ok then ok, value = pcall(cjson.encode, value) end
          if not ok then return type(value) == 'string' end
          local again, text = pcall(cjson.encode, cjson.decode(value))
          return text == value or text:find('must not be NaN or Inf') ~= nil
          """);

  private static final Chunk MESSAGE_PACK =
      compile(
          """
          local ok, offset, value = pcall(cmsgpack.unpack_one, ...)
          if not ok then return type(offset) == 'string' end
          pcall(cmsgpack.unpack, ...)
          local packed = cmsgpack.pack(value)
          local readable, rest = pcall(cmsgpack.unpack_one, packed)
          return offset < #... and (rest == -1 or rest == 'table index is nil')
          """);

  private static final Chunk STRUCT =
      compile(
          """
          local format, data = ...
          local fixed, size = pcall(struct.size, format)
          local values = {pcall(struct.unpack, format, data)}
          if not values[1] then return not fixed or size > #data or #format > 7000 end
          local after = table.remove(values)
          if not fixed then pcall(struct.pack, format, unpack(values, 2)) return after <= #data + 1 end
          return after == size + 1 and #struct.pack(format, unpack(values, 2)) == size
          """);

  private static final Chunk PATTERN =
      compile(
          """
          local pattern, subject = ...
          pcall(function() for _ in subject:gmatch(pattern) do end end)
          pcall(string.gsub, subject, pattern, subject)
          local found, first, last = pcall(string.find, subject, pattern)
          local replaced, same, count = pcall(string.gsub, subject, pattern, '%0')
          if not (found and replaced) or pattern:find('%z') then return true end
          return same == subject and (count > 0) == (first ~= nil)
              and (not first or first <= last + 1 and last <= #subject)
          """);

  private static final Chunk SOURCE =
      compile(
          """
          local chunk, complaint = loadstring(...)
          if chunk then pcall(chunk) end
          return chunk ~= nil or complaint:find('^%[string ".*"%]:%d+: ') ~= nil
              or (...):find('^[=@]') ~= nil
          """);

  @FuzzTest(maxDuration = DURATION)
  void json(byte @NotNull [] input) {
    check(JSON, text(input));
  }

  @FuzzTest(maxDuration = DURATION)
  void messagePack(byte @NotNull [] input) {
    check(MESSAGE_PACK, text(input));
  }

  @FuzzTest(maxDuration = DURATION)
  void struct(byte @NotNull [] input) {
    check(STRUCT, twoParts(input));
  }

  @FuzzTest(maxDuration = DURATION)
  void pattern(byte @NotNull [] input) {
    check(PATTERN, twoParts(input));
  }

  @FuzzTest(maxDuration = DURATION)
  void source(byte @NotNull [] input) {
    check(SOURCE, text(input));
  }

  private static Chunk compile(String source) {
    return Compiler.compile(source, "=property", SANDBOX.machine().meter());
  }

  private static String text(byte[] input) {
    return new String(input, StandardCharsets.ISO_8859_1);
  }

  private static Object[] twoParts(byte[] input) {
    String[] parts = text(input).split("\n", 2);
    return new Object[] {parts[0], parts.length == 2 ? parts[1] : ""};
  }

  private static void check(Chunk property, Object... arguments) {
    Machine machine = SANDBOX.machine();
    SANDBOX.begin(new Allowance(), 0);
    try {
      assertThat(machine.call(machine.load(property), arguments)).isEqualTo(true);
    } catch (ScriptException stopped) {
      assertThat(stopped.reply()).isEqualTo(Allowance.SPENT);
    } finally {
      machine.end();
    }
  }

  private static final class Allowance implements Meter.Supervisor {
    static final String SPENT = "allowance spent";
    private int checkpoints;

    @Override
    public void checkpoint() {
      if (++checkpoints > 10) {
        throw new ScriptException(SPENT);
      }
    }

    @Override
    public long grant(long bytes) {
      if (bytes > 8 << 20) {
        throw new ScriptException(SPENT);
      }
      return 2 * bytes;
    }
  }
}
