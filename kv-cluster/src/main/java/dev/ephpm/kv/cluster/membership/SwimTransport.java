package dev.ephpm.kv.cluster.membership;

import dev.ephpm.kv.cluster.link.ClusterPort;
import dev.ephpm.kv.cluster.link.Connection;
import dev.ephpm.kv.cluster.link.Endpoint;
import dev.ephpm.kv.cluster.link.Lane;
import dev.ephpm.kv.cluster.link.Member;
import dev.ephpm.kv.cluster.link.ThrottledLog;
import io.scalecube.cluster.transport.api.Message;
import io.scalecube.cluster.transport.api.Transport;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.ProtocolException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;
import reactor.core.publisher.BufferOverflowStrategy;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;
import reactor.core.publisher.Sinks;

/**
 * ScaleCube's transport, on the membership lane and confined to its thread. A node sends only on
 * connections that it dialled, so an answer proves that the advertised addresses work both ways.
 */
@SuppressWarnings("FutureReturnValueIgnored") // The callbacks take both outcomes.
final class SwimTransport implements Transport, Endpoint {
  private static final int MAX_WAITING_FOR_DIAL = 256;
  private static final int MAX_UNREAD = 4096;

  /** A reply, and the authenticated node that sent it. */
  record Answer(Member from, Message message) {}

  private record Request(String id, Route route, MonoSink<Answer> sink) {}

  /** The way to one address: a connection, or a dial and the messages that wait for it. */
  private static final class Route {
    final List<byte[]> waiting = new ArrayList<>();
    final CompletableFuture<Member> reached = new CompletableFuture<>();
    @Nullable Connection connection;
    boolean used = true;
  }

  private final ClusterPort port;
  private final Member self;
  private final Consumer<Member> onCaller;
  private final Consumer<Member> onGoodbye;
  private final ThrottledLog warnings =
      new ThrottledLog(LoggerFactory.getLogger(SwimTransport.class));
  private final Map<InetSocketAddress, Route> routes = new HashMap<>();
  private final List<Request> requests = new ArrayList<>();
  private final Sinks.Many<Message> inbound = Sinks.many().multicast().directBestEffort();
  private boolean stopped;

  SwimTransport(
      ClusterPort port, Member self, Consumer<Member> onCaller, Consumer<Member> onGoodbye) {
    this.port = port;
    this.self = self;
    this.onCaller = onCaller;
    this.onGoodbye = onGoodbye;
  }

  @Override
  public String address() {
    return SwimNames.toSwim(self.address());
  }

  @Override
  public Mono<Transport> start() {
    return Mono.just(this);
  }

  /** Falls silent. The connections are the port's to close. */
  @Override
  public Mono<Void> stop() {
    return Mono.fromRunnable(
        () -> {
          stopped = true;
          requests.clear();
          routes.clear();
        });
  }

  @Override
  public boolean isStopped() {
    return stopped;
  }

  @Override
  public Mono<Void> send(String address, Message message) {
    return Mono.fromRunnable(() -> post(routeTo(SwimNames.fromSwim(address)), message));
  }

  @Override
  public Mono<Message> requestResponse(String address, Message request) {
    return ask(SwimNames.fromSwim(address), request).map(Answer::message);
  }

  @Override
  public Flux<Message> listen() {
    return inbound.asFlux().onBackpressureBuffer(MAX_UNREAD, BufferOverflowStrategy.DROP_OLDEST);
  }

  /** Sends a request. It fails when its connection does; any timeout is the caller's. */
  Mono<Answer> ask(InetSocketAddress address, Message message) {
    return Mono.create(
        sink -> {
          Route route = routeTo(address);
          if (route.reached.isCompletedExceptionally()) {
            sink.error(new IOException("cannot connect"));
            return;
          }
          Request request = new Request(message.correlationId(), route, sink);
          requests.add(request);
          sink.onDispose(() -> requests.remove(request));
          post(route, message);
        });
  }

  /** Connects if need be, and tells who is at the address. */
  Mono<Member> reach(InetSocketAddress address) {
    return Mono.defer(() -> Mono.fromFuture(routeTo(address).reached, true));
  }

  /** Ends every open connection with a goodbye, and completes when the peers have read it. */
  CompletableFuture<Void> sayGoodbye() {
    byte[] goodbye = SwimCodec.encode(Message.fromQualifier(SwimCodec.GOODBYE));
    List<CompletableFuture<Void>> endings = new ArrayList<>();
    for (Route route : routes.values()) {
      if (route.connection != null && route.connection.send(goodbye)) {
        endings.add(route.connection.finish());
      }
    }
    return CompletableFuture.allOf(endings.toArray(CompletableFuture<?>[]::new));
  }

  /** Hands a message to ScaleCube. */
  void publish(Message message) {
    inbound.tryEmitNext(message);
  }

  /** Drops the connection to a removed member: after a split, a fresh one recovers sooner. */
  void disconnect(Member member) {
    Route route = routes.get(member.address());
    if (route != null && route.connection != null && route.connection.peer().equals(member)) {
      route.connection.close();
    }
  }

  /** Closes the connections that have carried nothing since the last call. */
  void closeUnused() {
    for (Route route : routes.values()) {
      if (!route.used && route.connection != null) {
        route.connection.close();
      }
      route.used = false;
    }
  }

  @Override
  public boolean admits(Member peer) {
    return !stopped;
  }

  @Override
  public void accepted(Connection connection) {
    onCaller.accept(connection.peer());
  }

  @Override
  public void received(Connection connection, byte[] bytes) {
    if (stopped) {
      return;
    }
    Member peer = connection.peer();
    try {
      Message message = SwimCodec.decode(bytes);
      dispatch(peer, Message.with(message).sender(SwimNames.toSwim(peer.address())).build());
    } catch (ProtocolException e) {
      warnings.warn("Refused a membership message from " + peer + ": " + e.getMessage());
      connection.close();
    }
  }

  @Override
  public void writable(Connection connection) {
    // Membership does not wait for room: SWIM copes with loss, and a full queue breaks.
  }

  @Override
  public void closed(Connection connection) {
    for (Map.Entry<InetSocketAddress, Route> entry : routes.entrySet()) {
      if (entry.getValue().connection == connection) {
        abandon(entry.getKey(), entry.getValue(), new IOException("the connection was closed"));
        return;
      }
    }
  }

  private void dispatch(Member peer, Message message) {
    String id = message.correlationId();
    switch (message.qualifier()) {
      case SwimCodec.GOODBYE -> onGoodbye.accept(peer);
      case SwimCodec.PROBE ->
          post(
              routeTo(peer.address()),
              Message.withQualifier(SwimCodec.PROBE_ACK).correlationId(id).build());
      default -> {
        // One id can have several requests: a ping goes through several members at once.
        for (Request request : List.copyOf(requests)) {
          if (request.id().equals(id)) {
            request.sink().success(new Answer(peer, message));
          }
        }
        publish(message);
      }
    }
  }

  private void post(Route route, Message message) {
    byte[] bytes = SwimCodec.encode(message);
    if (route.connection != null) {
      route.connection.send(bytes);
    } else if (route.waiting.size() < MAX_WAITING_FOR_DIAL) {
      route.waiting.add(bytes);
    }
  }

  private Route routeTo(InetSocketAddress address) {
    Route known = routes.get(address);
    if (known != null) {
      known.used = true;
      return known;
    }
    Route route = new Route();
    if (!stopped) {
      routes.put(address, route);
      port.dial(Lane.MEMBERSHIP, address)
          .whenComplete((connection, failure) -> dialled(address, route, connection, failure));
    }
    return route;
  }

  private void dialled(
      InetSocketAddress address, Route route, @Nullable Connection connection, Throwable failure) {
    if (stopped) {
      return;
    }
    if (connection == null) {
      abandon(address, route, failure);
      return;
    }
    route.connection = connection;
    route.waiting.forEach(connection::send);
    route.waiting.clear();
    route.reached.complete(connection.peer());
    if (connection.peer().equals(self)) {
      // A balancer's address may lead elsewhere the next time.
      connection.close();
    }
  }

  private void abandon(InetSocketAddress address, Route route, Throwable cause) {
    routes.remove(address);
    route.reached.completeExceptionally(cause);
    for (Request request : List.copyOf(requests)) {
      if (request.route() == route && requests.contains(request)) {
        request.sink().error(cause);
      }
    }
  }
}
