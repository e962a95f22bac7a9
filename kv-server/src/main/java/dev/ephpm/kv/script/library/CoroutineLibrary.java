package dev.ephpm.kv.script.library;

import dev.ephpm.kv.script.lua.Args;
import dev.ephpm.kv.script.lua.Builtin;
import dev.ephpm.kv.script.lua.Coroutine;
import dev.ephpm.kv.script.lua.LuaError;
import dev.ephpm.kv.script.lua.Machine;
import dev.ephpm.kv.script.lua.Values;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** The {@code coroutine} library. */
final class CoroutineLibrary {
  private CoroutineLibrary() {}

  static void install(Machine machine) {
    Library.named("coroutine", machine)
        .function("create", CoroutineLibrary::create)
        .function("resume", CoroutineLibrary::resume)
        .function("wrap", CoroutineLibrary::wrap)
        .function("yield", args -> machine.suspend())
        .function("running", args -> machine.coroutine())
        .function("status", args -> status(coroutine(args)));
  }

  private static Coroutine create(Args args) {
    Coroutine coroutine = args.machine().newCoroutine(args.get(1));
    if (coroutine == null) {
      throw args.bad(1, "Lua function expected");
    }
    return coroutine;
  }

  private static Object resume(Args args) {
    Coroutine coroutine = coroutine(args);
    try {
      return BaseLibrary.prefixed(true, run(coroutine, args, 2));
    } catch (LuaError e) {
      return Builtin.results(false, e.value());
    }
  }

  private static Object wrap(Args creation) {
    Coroutine coroutine = create(creation);
    return new Builtin(
        args -> {
          try {
            return run(coroutine, args, 1);
          } catch (LuaError e) {
            String message = Values.toText(e.value());
            throw message == null ? e : args.error(message);
          }
        },
        coroutine);
  }

  private static @Nullable Object[] run(Coroutine coroutine, Args args, int firstArgument) {
    if (coroutine.status() != Coroutine.Status.SUSPENDED) {
      throw new LuaError("cannot resume " + status(coroutine) + " coroutine");
    }
    return args.machine().resume(coroutine, args.from(firstArgument));
  }

  private static Coroutine coroutine(Args args) {
    if (args.get(1) instanceof Coroutine coroutine) {
      return coroutine;
    }
    throw args.bad(1, "coroutine expected");
  }

  private static String status(Coroutine coroutine) {
    return coroutine.status().name().toLowerCase(Locale.ROOT);
  }
}
