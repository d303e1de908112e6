module pubsub

go 1.21
