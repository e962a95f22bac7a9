<?php

declare(strict_types=1);

namespace Ephpm\Kv\Driver;

use Ephpm\Kv\ConnectionException;
use Predis\Connection\ParametersInterface;
use Predis\Connection\StreamConnection;

/**
 * Predis's connection, made to behave alike in all its versions.
 *
 * @internal
 */
final class PredisConnection extends StreamConnection
{
    /** One write for the whole pipeline, where Predis would make one for each command. */
    public function send(#[\SensitiveParameter] string $bytes): void
    {
        @$this->write($bytes);
    }

    /**
     * Gives the socket a stream context of its own. Older versions of Predis use PHP's default one,
     * where our TLS settings would apply to every other TLS connection that the application makes.
     *
     * @return resource
     */
    protected function createStreamSocket(ParametersInterface $parameters, mixed $address, mixed $flags): mixed
    {
        $context = \stream_context_create(['socket' => ['tcp_nodelay' => true]]);
        return \stream_socket_client($address, $code, $message, $parameters->timeout, $flags, $context)
            ?: throw new ConnectionException($message);
    }
}
