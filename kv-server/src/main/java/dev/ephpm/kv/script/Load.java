package dev.ephpm.kv.script;

import dev.ephpm.kv.command.Call;
import dev.ephpm.kv.command.CommandException;
import dev.ephpm.kv.script.engine.Script;
import org.jspecify.annotations.Nullable;

/** One {@code SCRIPT LOAD}. */
final class Load extends Job {
  private final @Nullable Script known;

  Load(Scripting scripting, Call call, @Nullable Script known) {
    super(scripting, call);
    this.known = known;
  }

  @Override
  void attempt(Tools tools) {
    Script script = known != null ? known : compile(tools, 2);
    if (!scripting.cache.add(call.session().keyspace(), script, true)) {
      throw new CommandException("ERR The script is too large for the script cache; use EVAL");
    }
    scripting.hooks.cached(call, script.sha(), script.body());
    call.reply().bulk(script.sha());
  }
}
