package dev.ephpm.kv.script.engine;

import dev.ephpm.kv.script.library.Sandbox;
import dev.ephpm.kv.script.lua.LuaError;
import dev.ephpm.kv.script.lua.LuaTable;
import dev.ephpm.kv.script.lua.Machine;
import dev.ephpm.kv.script.lua.Meter;
import dev.ephpm.kv.script.lua.Values;
import dev.ephpm.resp.Reply;
import dev.ephpm.resp.Request;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Compiles and runs scripts, one at a time. A thread keeps its own, so a run sets up little. */
public final class Engine {
  private final RedisLibrary redis = new RedisLibrary();
  private final Sandbox sandbox = new Sandbox(redis::install);
  private final Machine machine = sandbox.machine();
  private final Tape result;

  /** An engine whose scripts return at most so many bytes. */
  public Engine(long maxResultBytes) {
    result = new Tape(maxResultBytes);
    result.setProtocol(3);
  }

  /**
   * Compiles the text of a script.
   *
   * @throws ScriptException if it is not valid
   */
  public Script compile(String body, Meter.Supervisor supervisor) {
    machine.begin(supervisor);
    try {
      machine.meter().scan(body.length());
      return new Script(body, machine.meter());
    } finally {
      machine.end();
    }
  }

  /**
   * Runs a script, and writes its result. Whatever the host throws passes through, and then nothing
   * has been written.
   *
   * @param call the {@code EVAL} or {@code EVALSHA} request, whose keys start at argument 3
   * @param seed the seed of {@code math.random}
   * @param tape takes the replies of the script's commands; those that it already has are used
   *     instead of running the commands
   * @return the error that ended the script, in which case there is no result
   */
  public @Nullable String run(
      Script script, Request call, int keys, int seed, Host host, Tape tape, Reply out) {
    sandbox.begin(host, seed);
    redis.bind(host, tape);
    LuaTable globals = machine.globals();
    try {
      globals.set("KEYS", list(call, 3, keys));
      globals.set("ARGV", list(call, 3 + keys, call.count() - 3 - keys));
      write(machine.call(machine.load(script.chunk())), tape.protocol(), out);
      return null;
    } catch (LuaError e) {
      return located(describe(e.value()), script);
    } catch (ScriptException e) {
      return located(e.reply(), script);
    } finally {
      machine.end();
      globals.set("KEYS", false);
      globals.set("ARGV", false);
      redis.unbind();
      result.clear();
    }
  }

  private LuaTable list(Request call, int first, int count) {
    machine.meter().allocate(count == 0 ? 0 : call.span());
    LuaTable list = new LuaTable(machine.meter(), count);
    for (int i = 0; i < count; i++) {
      list.setItem(i + 1, call.text(first + i));
    }
    return list;
  }

  private void write(@Nullable Object value, int protocol, Reply out) {
    // A table can be endless, so it goes to the tape first, where the script can still be stopped.
    Reply target = value instanceof LuaTable ? result : out;
    new ResultWriter(target, protocol, machine.meter()).write(value, 0);
    result.writeTo(out);
  }

  private static String describe(@Nullable Object thrown) {
    if (thrown instanceof LuaTable table) {
      return Objects.requireNonNullElse(Values.toText(table.get("err")), "ERR unknown error");
    }
    String text = thrown instanceof Boolean ? thrown.toString() : Values.toText(thrown);
    return "ERR " + (text == null ? Values.typeName(thrown) : text);
  }

  private String located(String message, Script script) {
    Machine.Origin origin = machine.origin();
    return ResultWriter.line(message)
        + ResultWriter.line(
            " script: " + script.sha() + ", on " + origin.source() + ":" + origin.line() + ".");
  }
}
