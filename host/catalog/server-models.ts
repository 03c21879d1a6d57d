// Built-in models in the Filebench language. `--var` overrides their variables.

export const FILE_SERVER = `
set $files=4000
set $clients=32
set $size=cvar(type=cvar-gamma,parameters=mean:131072;gamma:1.5)
define fileset name=share,size=$size,entries=$files,dirwidth=20,prealloc=80
define flowop name=save {
  flowop createfile name=create,filesetname=share,fd=1
  flowop writewholefile name=store,fd=1,iosize=1m
  flowop closefile name=release,fd=1
}
define flowop name=revise {
  flowop openfile name=open,filesetname=share,fd=1
  flowop readwholefile name=fetch,fd=1,iosize=1m
  flowop appendfilerand name=extend,fd=1,iosize=16k
  flowop closefile name=release,fd=1
}
define process name=server {
  thread name=client,instances=$clients {
    flowop save name=saving
    flowop revise name=revising
    flowop statfile name=look,filesetname=share
    flowop deletefile name=remove,filesetname=share
  }
}
run 2`;

export const MAIL_SERVER = `
set $messages=2000
set $agents=16
set $size=cvar(type=cvar-gamma,parameters=mean:16384;gamma:1.5)
define fileset name=spool,size=$size,entries=$messages,dirwidth=1000000,prealloc=80
define process name=mail {
  thread name=agent,instances=$agents {
    flowop createfile name=accept,filesetname=spool,fd=1
    flowop writewholefile name=deliver,fd=1
    flowop fsync name=secure,fd=1
    flowop closefile name=release,fd=1
    flowop openfile name=open,filesetname=spool,fd=1
    flowop readwholefile name=fetch,fd=1
    flowop appendfilerand name=flag,fd=1,iosize=4k
    flowop fsync name=secure,fd=1
    flowop closefile name=release,fd=1
    flowop deletefile name=expunge,filesetname=spool
  }
}
run 5`;

export const WEB_SERVER = `
set $pages=40000
set $workers=64
set $size=cvar(type=cvar-gamma,parameters=mean:16384;gamma:1.5)
define fileset name=site,size=$size,entries=$pages,dirwidth=20,prealloc
define file name=log,size=0,prealloc
define flowop name=serve {
  flowop openfile name=open,filesetname=site,fd=1
  flowop readwholefile name=send,fd=1
  flowop closefile name=release,fd=1
}
define process name=httpd {
  thread name=worker,instances=$workers {
    flowop serve name=visit,iters=10
    flowop appendfilerand name=record,filename=log,fd=2,iosize=16k
  }
}
run 2`;

export const DATABASE = `
set $connections=64
set $tablesize=32m
define fileset name=tables,size=$tablesize,entries=8,prealloc
define file name=redo,size=32m,prealloc
define process name=database {
  thread name=connection,instances=$connections {
    flowop read name=lookup,filesetname=tables,iosize=8k,random,directio,opennext
    flowop hog name=compute,value=50000
    flowop sempost name=commit,value=1,target=committed
    flowop sempost name=dirty,value=1,target=dirtied
  }
  thread name=logger {
    flowop semblock name=committed,value=64
    flowop write name=log,filename=redo,iosize=64k,directio,dsync
  }
  thread name=cleaner {
    flowop semblock name=dirtied,value=256
    flowop aiowrite name=clean,filesetname=tables,iosize=8k,random,directio,opennext,iters=64
    flowop aiowait name=cleaned
  }
}
run 5`;
