package dev.ephpm.kv.http;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** What each path answers. */
public final class Routes {
  /** A probe is answered at once; a page is made on another thread, where it may take a while. */
  record Route(Supplier<Response> answer, boolean isProbe) {}

  private final Map<String, Route> byPath = new ConcurrentHashMap<>();

  /** Starts with the two probes. */
  public Routes(Readiness readiness) {
    byPath.put("/_ephpm/health", new Route(() -> Response.line(200, "ok"), true));
    byPath.put("/_ephpm/ready", new Route(() -> ready(readiness), true));
  }

  /** Returns false if the path is taken. Pages are made one at a time. */
  public boolean addPage(String path, Supplier<Response> page) {
    return byPath.putIfAbsent(path, new Route(page, false)) == null;
  }

  @Nullable Route find(String uri) {
    int query = uri.indexOf('?');
    return byPath.get(query < 0 ? uri : uri.substring(0, query));
  }

  private static Response ready(Readiness readiness) {
    return readiness
        .obstacle()
        .map(obstacle -> Response.line(503, "not ready: " + obstacle))
        .orElseGet(() -> Response.line(200, "ready"));
  }
}
