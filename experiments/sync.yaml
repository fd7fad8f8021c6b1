# yaml-language-server: $schema=../schemas/experiment.json
version: 1
description: Five members of a State Vector Sync group ride out a link failure and a partition
# It needs python-ndn (pip install python-ndn), and containers.
topology: att.yaml
protocols: [lscr, dnrp, dcr, ils, nlsr]
seed: 1
workload: none
links: {delay: 1ms..5ms}
forwarding: {strategies: {/chat: multicast}}
apps:
  - name: chat
    routers: [core1, stub1, stub5, stub9, stub12]
    ready: in sync
    run:
      - python3
      - -c
      - |
        # Publishes four times a second, and says how far all the members have come.
        import asyncio, os
        from ndn import appv2, security
        from ndn.app_support import svs

        app, members = appv2.NDNApp(), int(os.environ["APP_COUNT"])
        reached, is_behind = 0, False

        def look(sync):
            global reached, is_behind
            heard = sync.local_sv.values()
            least = min(heard) if len(heard) == members else 0
            if least > reached:
                reached, is_behind = least, False
                print(f"in sync up to {reached}")

        async def main():
            global is_behind
            signer = security.DigestSha256Signer(for_interest=True)
            sync = svs.SvsInst("/chat", "/" + os.environ["ROUTER"], look, signer, appv2.pass_all)
            assert await app.register("/chat")
            sync.start(app)
            while True:
                published = sync.new_data()
                if reached and published > reached + 8 and not is_behind:
                    is_behind = True
                    print("cut off from some members")
                await asyncio.sleep(0.25)

        app.run_forever(after_start=main())
steps:
  - {name: link fails, link-down: [ring17-6, core22]}
  - {name: after the failure, until: {app: chat, output: in sync}}
  - {name: partition, partition: [stub1, stub9], until: {app: chat, output: cut off}}
  - {name: heal, heal: last, until: {app: chat, output: in sync}}
