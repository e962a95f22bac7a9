<?php

declare(strict_types=1);

namespace Ephpm\Kv\Driver;

use Ephpm\Kv\ConnectionException;
use Predis\Connection\ParametersInterface;
use Predis\Connection\StreamConnection;

/**
 * Gives the socket a stream context of its own. Older versions of Predis use PHP's default context,
 * where our TLS settings would apply to every other TLS connection that the application makes.
 *
 * @internal
 */
final class PredisConnection extends StreamConnection
{
    /** @return resource */
    protected function createStreamSocket(ParametersInterface $parameters, mixed $address, mixed $flags): mixed
    {
        $context = stream_context_create(['socket' => ['tcp_nodelay' => true]]);
        return stream_socket_client($address, $code, $message, $parameters->timeout, $flags, $context)
            ?: throw new ConnectionException($message);
    }
}
