// A central system on npm's ocpp-rpc in strict mode, which validates and stores nothing.
const { RPCServer } = require("ocpp-rpc");

const server = new RPCServer({ protocols: ["ocpp1.6", "ocpp2.0.1"], strictMode: true });
server.on("client", (client) => {
  client.handle("BootNotification", () => ({ status: "Accepted", interval: 60, currentTime: new Date().toISOString() }));
  client.handle("StartTransaction", () => ({ transactionId: 1, idTagInfo: { status: "Accepted" } }));
  client.handle(() => ({}));
});
server.listen(0, "127.0.0.1").then((http) => console.log(http.address().port));
setTimeout(process.exit, 1800_000);
