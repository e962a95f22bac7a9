package dev.ephpm.kv.metrics.report;

import dev.ephpm.kv.command.Session;
import dev.ephpm.kv.command.Sessions;
import dev.ephpm.kv.net.Limits;
import java.util.Map;

/** Connections and their traffic. */
public final class ClientReport implements Report {
  private static final double NEARLY_ALL = 0.9;

  private final Sessions sessions;
  private final Limits limits;

  public ClientReport(Sessions sessions, Limits limits) {
    this.sessions = sessions;
    this.limits = limits;
  }

  @Override
  public void write(MetricSink out) {
    out.gauge("connections", "Connected clients.", sessions.count());
    out.gauge(
        "connections_limit", "Clients that may be connected at once.", limits.maxConnections());
    out.gauge("blocked_connections", "Clients that wait for a lock or an element.", blocked());
    out.gauge(
        "connection_buffer_bytes", "Memory in the buffers of all clients.", limits.bufferedBytes());
    out.counter("accepted_connections_total", "Connections accepted.", sessions.accepted());
    out.counter("rejected_connections_total", "Connections turned away.", sessions.rejected());
    out.counter("network_received_bytes_total", "Bytes read from clients.", sessions.bytesIn());
    out.counter("network_sent_bytes_total", "Bytes sent to clients.", sessions.bytesOut());
  }

  @Override
  public void describe(Status status) {
    status.put("clients", Map.of("connected", sessions.count(), "blocked", blocked()));
    status.warnIf(
        sessions.count() > NEARLY_ALL * limits.maxConnections(),
        "Nearly all of the " + limits.maxConnections() + " connections are in use.");
  }

  private long blocked() {
    return sessions.all().stream().filter(Session::isBlocked).count();
  }
}
